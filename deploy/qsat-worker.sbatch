#!/bin/sh
# Lends part of a Slurm cluster. The nodes find the server through QSAT_URL, or through the config
# file in a shared home folder. For ten workers: sbatch --array=1-10 qsat-worker.sbatch
# The worker keeps to the cores and the memory that the job is given. Its flags may follow the
# script's name. QSAT is the program's path, if it is not in one of the usual places.
#SBATCH --job-name=qsat-worker
#SBATCH --cpus-per-task=8
#SBATCH --mem=16G
#SBATCH --time=12:00:00
#SBATCH --signal=B:TERM@30
#SBATCH --requeue

PATH=$HOME/qsat/.venv/bin:$HOME/.local/bin:$PATH
case $* in
*--nice*) ;;
*) echo "c this worker gives way to nobody; if people work on this node, add --nice 19" >&2 ;;
esac
exec "${QSAT:-qsat}" worker --wait --nice 0 "$@"
