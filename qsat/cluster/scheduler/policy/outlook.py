"""How much work a tree has left, by what it has refuted of late.

A sampled estimate can be wrong thirtyfold, so it counts only until the tree has taken twice as
long. From then on the tree is reviewed whenever its time has doubled.
"""

from qsat.cluster.protocol.job import Job, Review

OVERRUN = 2
PATIENCE = 4
"""A tree is worth going on with if it needs at most so many times what the job has had."""
_FIRST_REVIEW_SECONDS = 0.5
_LEAST_GAIN = 1 / 60
"""Of the open share, between two reviews. Less tells nothing more about the work that is left."""


def review_if_due(job: Job) -> None:
    last = job.review or Review()
    estimate = job.estimate.seconds if job.estimate and not job.by_activity else 0
    if job.tree_seconds <= max(OVERRUN * (last.seconds or estimate), _FIRST_REVIEW_SECONDS):
        return
    share = max(job.refuted_share, job.searched_share)
    gain = (share - last.refuted_share) / (1 - share) if share < 1 else 1
    left = (job.tree_seconds - last.seconds) / max(gain, _LEAST_GAIN)
    job.review = Review(job.tree_seconds, share, left)


def is_going_badly(job: Job) -> bool:
    """Its own time counts as of the review, so that only the portfolio's can change the verdict."""
    review = job.review
    return bool(
        review and review.seconds_left > PATIENCE * (review.seconds + job.portfolio_seconds)
    )


def is_near_its_end(job: Job) -> bool:
    return bool(job.review and job.review.seconds_left <= job.review.seconds)
