"""Controls whose value lives in the project, not in the browser's session.

Each run shows the project's value and each change writes to the project, so a choice survives
page switches and reloads, and cannot outlive the data or the model that it was made for:

    bound(st.selectbox, "Model", project.chosen["sojourn"], work.choose_model,
          key="model", options=project.names("sojourn"))
    start = choice(st.selectbox, "Start in", UserQuestion.start, project.graph.names)
    bands = setting(st.toggle, "Show 95% bands", Settings.bands, True)
    action("Delete", work.delete_model, name, key="delete")

A `DataError` raised by the change is shown under the control, which goes back to its value.
"""

from collections.abc import Callable, Sequence
from typing import Any, TypeVar

import streamlit as st

from pages.ui.streamlit_private import DeltaGenerator, release_upload
from pages.ui.text import plain
from pages.ui.workspace import workspace
from smp_core.data.hints import for_page
from smp_core.errors import DataError
from smp_core.project.setting import Key, Setting

T = TypeVar("T")
Widget = Callable[..., Any]
_DRAWN, _REFUSALS = "drawn_controls", "refusals"


def begin_run(page: str) -> None:
    """Note which controls are on the screen; the shell calls this before each page."""
    last_page, _, drawn = st.session_state.get(_DRAWN, (None, set(), set()))
    st.session_state[_DRAWN] = page, drawn if page == last_page else set(), set()


def redraw() -> None:
    """Run the page again, unasked.

    The browser may not yet have built the controls that were new in the last run, and would then
    show their first option for good. So they are sent their values once more.
    """
    page, on_screen, drawn = st.session_state.get(_DRAWN, (None, set(), set()))
    st.session_state[_DRAWN] = page, on_screen, drawn & on_screen
    st.rerun()


def bound(
    widget: Widget,
    label: str,
    value: T,
    on_change: Callable[[Any], object],
    key: str,
    **options: Any,
) -> T:
    """Draw any Streamlit input showing `value`, and pass each new value to `on_change`."""
    _, on_screen, drawn = st.session_state.get(_DRAWN, (None, set(), set()))
    # Setting it on every run would undo a second edit made while the first is being drawn.
    if (
        key not in on_screen | drawn
        or key not in st.session_state
        or st.session_state[key] != value
    ):
        st.session_state[key] = value
    drawn.add(key)
    changed = guarded(key, lambda: on_change(st.session_state[key]))
    widget(label, key=key, on_change=changed, **options)
    show_refusal(key)
    return value


def setting(widget: Widget, label: str, key: Key, default: T, **options: Any) -> T:
    """An input kept in the project's settings; the default if that is unset or out of range."""
    value: Any = _kept(key)
    if isinstance(default, float) and type(value) is int and abs(value) < 1e300:
        value = float(value)
    if isinstance(default, tuple) and isinstance(value, list):  # JSON has no tuples
        value = tuple(value)
    kind = float if isinstance(default, float) else type(default)
    applies = isinstance(value, kind) and _in_range(value, options)
    return bound(widget, label, value if applies else default, _setter(key), str(key), **options)


def choice(
    widget: Widget,
    label: str,
    key: Key,
    options: Sequence[T],
    default: T | None = None,
    **more: Any,
) -> T:
    """One of `options`, kept in the project's settings; else the default, else the first."""
    wanted = (_kept(key), default)
    value = next((option for w in wanted for option in options if option == w), options[0])
    if widget in (st.segmented_control, st.pills):
        more = {"required": True, **more}
    return bound(widget, label, value, _setter(key), str(key), options=options, **more)


def action(
    label: str, do: Callable[..., object], *arguments: Any, key: str, **options: Any
) -> bool:
    """A button that calls `do(*arguments)` before the page is drawn again."""
    clicked = st.button(label, key=key, on_click=guarded(key, lambda: do(*arguments)), **options)
    show_refusal(key)
    return clicked


def upload(label: str, key: str, use: Callable[[str, bytes], object], **options: Any) -> None:
    """An uploader that calls `use(file_name, content)` and is then empty again."""
    turn = st.session_state.get(f"{key}:turn", 0)
    widget_key = f"{key}_{turn}"

    def receive() -> None:
        # One that was removed again before this run leaves a stand-in, with no name or content.
        file: Any = st.session_state.get(widget_key)
        if hasattr(file, "name"):
            st.session_state[f"{key}:turn"] = turn + 1
            release_upload(file.file_id)
            use(file.name, file.getvalue())

    st.file_uploader(label, key=widget_key, on_change=guarded(key, receive), **options)
    show_refusal(key)


def guarded(key: str, do: Callable[[], object]) -> Callable[[], None]:
    """A callback that leaves its `DataError` for `show_refusal(key)`."""

    def callback() -> None:
        try:
            do()
        except DataError as error:
            st.session_state.setdefault(_REFUSALS, {})[key] = str(error)

    return callback


def show_refusal(key: str) -> None:
    if message := st.session_state.get(_REFUSALS, {}).pop(key, None):
        show_error(message)


def show_leftover_refusals() -> None:
    """Those whose control is no longer on the page; the shell calls this after each page."""
    for message in st.session_state.pop(_REFUSALS, {}).values():
        st.toast(plain(message), icon=":material/error:", duration="long")


def show_error(error: DataError | str) -> None:
    st.error("  \n".join(map(plain, for_page(str(error)).splitlines())), icon=":material/error:")


def _kept(key: Key) -> Any:
    settings = workspace().project.settings
    return settings.read(key) if isinstance(key, Setting) else settings.get(key)


def _setter(key: Key) -> Callable[[Any], None]:
    return lambda value: workspace().set_setting(key, value)


def _in_range(value: Any, options: dict[str, Any]) -> bool:
    least, most = options.get("min_value"), options.get("max_value")
    return all(
        (least is None or item >= least) and (most is None or item <= most)
        for item in (value if isinstance(value, tuple | list) else [value])
    )


def control_row() -> DeltaGenerator:
    return st.container(horizontal=True, vertical_alignment="bottom")


def open_tab(key: str, titles: Sequence[str], default: str = "") -> tuple[str, DeltaGenerator]:
    """Draw tabs whose choice is kept in the project's settings, and return the open one."""
    kept = _kept(key)
    title = str(kept) if kept in titles else default or titles[0]
    tabs: list[DeltaGenerator] = []
    bound(
        lambda _, **options: tabs.extend(st.tabs(titles, **options)), "", title, _setter(key), key
    )
    return title, tabs[titles.index(title)]
