#!/bin/sh
# Lends part of a Slurm cluster. The nodes find the server through QSAT_URL, or through the config
# file in a shared home folder. For ten workers: sbatch --array=1-10 qsat-worker.sbatch
#SBATCH --job-name=qsat-worker
#SBATCH --cpus-per-task=8
#SBATCH --mem=16G
#SBATCH --time=12:00:00
#SBATCH --signal=B:TERM@30
#SBATCH --requeue

exec "${QSAT:-$HOME/qsat/.venv/bin/qsat}" worker --wait --nice 0 \
    --slots "$SLURM_CPUS_PER_TASK" --memory "$((SLURM_MEM_PER_NODE * 85 / 100))M"
