# Registers a Windows task that starts a worker whenever this user logs on. Run the line that
# `qsat serve` prints once by hand, so that the cluster is remembered. Then:
#   powershell -ExecutionPolicy Bypass -File qsat-worker-task.ps1
param([string]$Qsat = "$env:USERPROFILE\qsat\.venv\Scripts\qsat.exe")
$ErrorActionPreference = "Stop"

$action = New-ScheduledTaskAction -Execute $Qsat -Argument "worker --wait --when-idle"
$trigger = New-ScheduledTaskTrigger -AtLogOn -User $env:USERNAME
$settings = New-ScheduledTaskSettingsSet -ExecutionTimeLimit (New-TimeSpan -Seconds 0) `
    -RestartCount 999 -RestartInterval (New-TimeSpan -Minutes 1)
Register-ScheduledTask -TaskName "qsat worker" -Action $action -Trigger $trigger `
    -Settings $settings -Force
Start-ScheduledTask -TaskName "qsat worker"
