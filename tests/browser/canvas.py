"""Work the graph editor with the mouse."""

from tests.browser.driver import settle


def editor(page):
    return page.get_by_role("group", name="Graph editor")


def state(page, name):
    return editor(page).get_by_role("button", name=name, exact=True)


def arrow(page, origin, destination):
    return editor(page).get_by_role("button", name=f"{origin} → {destination}:")


def centre(locator):
    box = locator.bounding_box()
    return box["x"] + box["width"] / 2, box["y"] + box["height"] / 2


def drag(page, start, end):
    page.mouse.move(*start)
    page.mouse.down()
    page.mouse.move(*end, steps=4)
    page.mouse.up()
    settle(page)


def connect(page, origin, destination):
    editor(page).scroll_into_view_if_needed()
    drag(page, centre(state(page, origin).locator(".handle")), centre(state(page, destination)))
