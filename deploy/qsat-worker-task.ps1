# Registers a Windows task that starts a worker whenever this user logs on. Run the line that
# `qsat serve` prints once by hand, so that the cluster is remembered. Then:
#   powershell -ExecutionPolicy Bypass -File qsat-worker-task.ps1
# Add -Qsat with the path of qsat.exe, if it is not in one of the usual places.
param([string]$Qsat = "qsat.exe")
$ErrorActionPreference = "Stop"

$env:Path = "$env:USERPROFILE\qsat\.venv\Scripts;$env:USERPROFILE\.local\bin;$env:Path"
$Qsat = @(Get-Command $Qsat -CommandType Application)[0].Source
$action = New-ScheduledTaskAction -Execute $Qsat -Argument "worker --wait --when-idle"
$trigger = New-ScheduledTaskTrigger -AtLogOn -User $env:USERNAME
$settings = New-ScheduledTaskSettingsSet -ExecutionTimeLimit (New-TimeSpan -Seconds 0) `
    -RestartCount 999 -RestartInterval (New-TimeSpan -Minutes 1)
Register-ScheduledTask -TaskName "qsat worker" -Action $action -Trigger $trigger `
    -Settings $settings -Force
Start-ScheduledTask -TaskName "qsat worker"
