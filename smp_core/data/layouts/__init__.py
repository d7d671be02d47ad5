"""One module per layout. Each turns the rows of a scan into a draft of the stays."""

from collections.abc import Callable

from smp_core.data.draft import Draft
from smp_core.data.layouts import episodes, event_log, mstate, periods, start_stop, stay_rows, wide
from smp_core.data.scan import Scan

FORM_STAYS: dict[str, Callable[[Scan], Draft]] = {
    "stays": stay_rows.form_stays,
    "mstate": mstate.form_stays,
    "wide": wide.form_stays,
    "events": event_log.form_stays,
    "start_stop": start_stop.form_stays,
    "episodes": episodes.form_stays,
    "periods": periods.form_stays,
}
