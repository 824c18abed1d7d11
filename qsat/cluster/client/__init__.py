"""Run by whoever submits a job, waits for it or fetches its proof."""
