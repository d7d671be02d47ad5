// Turns pointer and key events into edits. The server owns the graph and sends back its drawing.

const DRAG_THRESHOLD = 4;
const NUDGES = { ArrowLeft: [-12, 0], ArrowRight: [12, 0], ArrowUp: [0, -12], ArrowDown: [0, 12] };

class Editor {
  constructor(root) {
    this.canvas = new Canvas(root);
    this.buttons = Object.fromEntries([...root.querySelectorAll("button")].map(b => [b.name, b]));
    this.hint = root.querySelector(".hint");
    this.field = root.querySelector("input");
    this.sender = Math.random().toString(36).slice(2);
    this.sent = 0;
    this.unconfirmed = [];
    this.confirmed = []; // by the server, but not yet shown
    this.listen(root, this.canvas.svg);
  }

  listen(root, svg) {
    svg.onpointerdown = event => this.press(event);
    svg.onpointermove = event => this.drag(event);
    svg.onpointerup = event => this.release(event);
    svg.onpointercancel = () => this.cancel();
    svg.ondblclick = event => this.doubleClick(event);
    // A finger on a state drags it; anywhere else it scrolls the page.
    const holdPage = event => event.target.closest(".state") && event.preventDefault();
    svg.addEventListener("touchstart", holdPage, { passive: false });
    root.querySelector(".editor").onkeydown = event => this.key(event);
    this.field.onblur = () => this.finishNaming(true);
    this.buttons.add.onclick = () => this.addState();
    this.buttons.rename.onclick = () => this.startNaming(this.selection);
    this.buttons.delete.onclick = () => this.remove(this.selection);
    this.buttons.undo.onclick = () => this.send({ do: "undo" });
    this.buttons.tidy.onclick = () => this.send({ do: "tidy" });
    for (const format of ["svg", "png"]) {
      this.buttons[format].onclick = () => saveDrawing(this.data.picture, format, "States and transitions");
    }
  }

  // Every message repeats the edits not yet confirmed, since Streamlit may merge quick messages.
  send(edit) {
    this.unconfirmed.push({ ...edit, number: ++this.sent });
    this.component.setTriggerValue("edits", { sender: this.sender, edits: this.unconfirmed });
  }

  receive(component) {
    this.component = component;
    const { data } = component;
    const done = data.confirmed[0] === this.sender ? data.confirmed[1] : 0;
    this.confirmed.push(...this.unconfirmed.filter(edit => edit.number <= done));
    this.unconfirmed = this.unconfirmed.filter(edit => edit.number > done);
    if (this.gesture?.moved || this.unconfirmed.length) return;

    const confirmed = this.confirmed.splice(0);
    const changed = data.markup !== this.data?.markup;
    const known = new Set(this.canvas.items.map(item => item.id));
    const own = kind => confirmed.some(edit => edit.do === kind);
    this.data = data;
    if (changed || confirmed.some(edit => edit.do !== "select")) this.redraw();
    if (own("tidy") || (changed && !confirmed.length)) this.canvas.fit(true);
    if (data.selected) this.selectedId = JSON.stringify(data.selected);
    else if (this.selection?.pair) this.selectedId = undefined;
    const added = own("add") && this.canvas.items.find(item => !known.has(item.id));
    if (added) this.startNaming(added);
    this.refresh();
  }

  redraw() {
    const { canvas, selection } = this;
    const focused = canvas.itemOf(canvas.svg.getRootNode().activeElement);
    canvas.show(this.data);
    // A state that was renamed is still where it was.
    const successor = old => old && (canvas.find(old.id)
      ?? canvas.items.find(item => !item.pair && item.x === old.x && item.y === old.y));
    this.selectedId = successor(selection)?.id;
    if (focused) this.focus(successor(focused));
  }

  get selection() {
    return this.canvas.find(this.selectedId);
  }

  focus(item) {
    (item?.element ?? this.canvas.svg).focus({ preventScroll: true });
  }

  select(item) {
    const reported = this.selection?.pair && this.selectedId;
    this.selectedId = item?.id;
    if ((item?.pair && item.id) !== reported) this.send({ do: "select", pair: item?.pair ?? null });
    this.refresh();
  }

  refresh() {
    const { selection, buttons, data } = this;
    const state = selection && !selection.pair;
    this.canvas.mark("selected", selection);
    for (const item of this.canvas.items) item.element.setAttribute("aria-pressed", item === selection);
    buttons.add.hidden = buttons.rename.hidden = data.fixedStates;
    buttons.rename.disabled = !state;
    buttons.delete.disabled = !selection || (state && data.fixedStates);
    buttons.undo.disabled = !data.canUndo;
    this.hint.textContent = this.hint.title = this.advice(selection);
  }

  advice(selection) {
    if (this.naming) return "Type a name and press Enter.";
    if (this.origin) return `Now choose the state that ${this.origin.name} leads to. Esc cancels.`;
    // Each name is isolated, or Hebrew and Arabic ones would change places around the arrow.
    const isolated = (name) => (/[\u0590-\u08ff\ufb1d-\ufefc]/.test(selection.pair.join("")) ? `\u2068${name}\u2069` : name);
    if (selection?.pair) return `Selected: ${selection.pair.map(isolated).join(" → ")}. To add another, drag from a state’s ⊕.`;
    if (selection) return `Selected: ${selection.name}. Drag it to move it, or drag its ⊕ to another state.`;
    if (!this.canvas.items.length) return "Add a state to begin.";
    return "Drag from a state’s ⊕ to another state to add a transition. Click an arrow or state to select it.";
  }

  press(event) {
    if (event.button !== 0 || !event.isPrimary) return;
    this.finishNaming(true);
    const item = this.canvas.itemOf(event.target);
    if (this.origin) return this.connect(this.canvas.stateUnder(event));
    if (!item || item.pair) return this.select(item);
    const point = this.canvas.pointOf(event);
    this.gesture = {
      id: item.id,
      connecting: Boolean(event.target.closest(".handle")),
      from: [event.clientX, event.clientY],
      hold: [item.x - point.x, item.y - point.y],
    };
    this.canvas.svg.setPointerCapture(event.pointerId);
  }

  drag(event) {
    const { gesture, canvas } = this;
    const point = canvas.pointOf(event);
    if (gesture) {
      const [x, y] = gesture.from;
      if (!gesture.moved && Math.hypot(event.clientX - x, event.clientY - y) < DRAG_THRESHOLD) return;
      const state = canvas.find(gesture.id);
      if (!state) return this.cancel();
      gesture.moved = true;
      if (gesture.connecting) this.origin = state;
      else canvas.move(state, point.x + gesture.hold[0], point.y + gesture.hold[1]);
    }
    if (this.origin) {
      const target = canvas.stateUnder(event);
      canvas.mark("target", target?.id === this.origin.id ? undefined : target);
      canvas.sketch([[this.origin, target ?? point]]);
      this.refresh();
    }
  }

  release(event) {
    const { gesture, canvas } = this;
    const state = gesture && canvas.find(gesture.id);
    this.gesture = undefined;
    if (!state) return;
    const target = canvas.stateUnder(event);
    if (gesture.connecting && gesture.moved && target !== state) return this.connect(target);
    if (gesture.connecting) this.origin = state; // a click on ⊕: the next click ends the arrow
    else if (gesture.moved) this.send({ do: "move", name: state.name, x: state.x, y: state.y });
    else this.select(state);
    this.focus(state);
    this.refresh();
  }

  connect(target) {
    const pair = [this.origin.name, target?.name];
    this.origin = undefined;
    this.canvas.mark("target", undefined);
    const existing = this.canvas.find(JSON.stringify(pair));
    if (!target || pair[0] === pair[1] || existing) {
      this.canvas.sketch([]);
      if (existing) this.select(existing);
      this.receive(this.component);
    } else {
      this.send({ do: "connect", pair });
    }
    this.refresh();
  }

  cancel() {
    this.gesture = this.origin = undefined;
    this.redraw();
    this.receive(this.component);
  }

  doubleClick(event) {
    if (this.origin || this.data.fixedStates) return;
    const under = this.canvas.svg.getRootNode().elementFromPoint(event.clientX, event.clientY);
    const item = this.canvas.itemOf(under);
    if (!item) this.addState(this.canvas.pointOf(event));
    else if (!item.pair) this.startNaming(item);
  }

  key(event) {
    const item = this.canvas.itemOf(event.target) ?? this.selection;
    const state = item && !item.pair ? item : undefined;
    const inCanvas = this.canvas.svg.contains(event.target);
    if (event.target === this.field) {
      event.stopPropagation();
      if (event.isComposing || !["Enter", "Escape"].includes(event.key)) return;
      this.finishNaming(event.key === "Enter");
      this.focus(this.selection);
    } else if (event.key === "z" && (event.ctrlKey || event.metaKey)) this.send({ do: "undo" });
    else if (event.key === "Escape") this.origin || this.gesture ? this.cancel() : this.select();
    else if (!inCanvas || !item) return;
    else if (event.key === "Enter" || event.key === " ") this.origin ? this.connect(state) : this.select(item);
    else if (event.key === "Delete" || event.key === "Backspace") this.remove(item);
    else if (event.key === "F2" && state) this.startNaming(state);
    else if (event.key === "+" && state) this.origin = state;
    else if (event.key in NUDGES && state) this.nudge(state, ...NUDGES[event.key]);
    else return;
    event.preventDefault();
    this.refresh();
  }

  nudge(state, dx, dy) {
    this.canvas.move(state, state.x + dx, state.y + dy);
    this.send({ do: "move", name: state.name, x: state.x, y: state.y });
  }

  addState(point) {
    this.send({ do: "add", at: point ? [point.x, point.y] : null });
  }

  remove(item) {
    if (!item || (!item.pair && this.data.fixedStates)) return;
    this.send(item.pair ? { do: "disconnect", pair: item.pair } : { do: "remove", name: item.name });
    this.selectedId = undefined;
    this.focus();
    this.refresh();
  }

  startNaming(state) {
    if (this.data.fixedStates) return;
    this.naming = state;
    this.select(state);
    Object.assign(this.field.style, this.canvas.offsetOf(state));
    Object.assign(this.field, { hidden: false, value: state.name });
    this.field.focus();
    this.field.select();
  }

  finishNaming(keep) {
    const state = this.naming;
    if (!state) return;
    this.naming = undefined;
    this.field.hidden = true;
    const name = this.field.value.trim();
    if (keep && name && name !== state.name) this.send({ do: "rename", name: state.name, to: name });
    this.refresh();
  }
}

const editors = new WeakMap();

export default function (component) {
  const root = component.parentElement;
  const frame = root.querySelector(".frame");
  if (!editors.has(frame)) editors.set(frame, new Editor(root));
  const editor = editors.get(frame);
  editor.receive(component);
  return () => editor.canvas.resizing.disconnect();
}
