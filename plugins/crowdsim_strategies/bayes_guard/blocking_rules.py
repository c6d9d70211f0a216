"""Which workers to block after a fit: the weak, the copiers, and those who have begun to lie."""

import numpy as np

from crowdsim_aggregators.probability import fast_normalise
from crowdsim_strategies.bayes_guard.worker_fit import WorkerFit

#: Nobody is blocked on fewer answers than this.
_MIN_JUDGED = 15
#: A worker is weak whose skill is below this share of the typical skill in their crowd, even
#: allowing this many standard errors.
_WEAK_SHARE, _WEAK_Z = 0.4, 3.2
#: Only this many standard errors are allowed where a weak worker is costly.
_COSTLY_Z = 1.75
#: That is so if they are this many times as busy as the typical account, or if this share of the
#: accounts would fail by `_COSTLY_Z`. A clean crowd has a few such people by bad luck.
_BUSY_RATIO, _MANY_WEAK_SHARE = 2.5, 0.12
#: In a crowd with less skill than this, the fit makes many look weak who are not.
_MIN_CROWD_SKILL = 0.45
#: A worker is blocked whose latest answer is part of a run of lies by these log-odds.
_LYING_LOG_ODDS = 9.0

_WEAK = "hardly better than guessing"
_COPIES = "repeats the answer before theirs"
_LYING = "a run of unlikely answers"


def workers_to_block(fit: WorkerFit) -> dict[int, str]:
    """The workers who add nothing, the worst first, each with the reason."""
    window = fit.window
    options, judged = window.options, fit.counts.sum(axis=(1, 2))
    unpooled = fast_normalise(fit.counts + fit.crowd_confusions[fit.crowd_of])
    skills = (np.einsum("wtt->w", unpooled) - 1) / (options - 1)
    noise = 1 / np.sqrt(np.maximum(judged, 1) * (options - 1))
    typical_skill = np.maximum(fit.crowd_median(skills), 0)
    threshold = _WEAK_SHARE * typical_skill
    answer_counts, is_known = window.answer_counts.astype(float), judged >= _MIN_JUDGED

    is_suspect = (skills + _COSTLY_Z * noise < threshold) & is_known
    are_many = is_suspect.sum() >= max(_MANY_WEAK_SHARE * len(skills), 3)
    is_busy = answer_counts > _BUSY_RATIO * fit.crowd_median(answer_counts)
    is_costly = (are_many & (typical_skill >= _MIN_CROWD_SKILL)) | is_busy
    is_weak = is_suspect & (is_costly | (skills + _WEAK_Z * noise < threshold))
    is_lying = fit.lying_log_odds[window.ends - 1] > _LYING_LOG_ODDS

    # Where nothing shows which camp is honest, a block could hand the job to the other.
    blocked = np.flatnonzero((is_weak | is_lying | fit.is_copier) & is_known & ~fit.is_contested)
    return {
        int(window.workers[n]): _WEAK if is_weak[n] else _COPIES if fit.is_copier[n] else _LYING
        for n in blocked[np.argsort(skills[blocked], kind="stable")].tolist()
    }
