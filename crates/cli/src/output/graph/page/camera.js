// Pans and zooms `world` within `stage`, by mouse, touch or call.
class Camera {
  static MARGIN = 28;
  static CLOSEST = 3;
  // Below this scale, names are hard to read.
  static LEGIBLE = 0.7;

  constructor(stage, world) {
    Object.assign(this, { stage, world, x: 0, y: 0, scale: 1, pointers: new Map(), travel: 0 });
    stage.addEventListener("wheel", (event) => this.onWheel(event), { passive: false });
    stage.addEventListener("pointerdown", (event) => {
      if (event.button !== 0) return;
      this.pointers.set(event.pointerId, event);
      this.travel = 0;
    });
    addEventListener("pointermove", (event) => this.onMove(event));
    for (const type of ["pointerup", "pointercancel"]) {
      addEventListener(type, (event) => {
        this.pointers.delete(event.pointerId);
        stage.classList.remove("dragged");
      });
    }
  }

  // Whether the last press was a drag, and so no click.
  get hasDragged() {
    return this.travel > 4;
  }

  get view() {
    return this.stage.getBoundingClientRect();
  }

  onWheel(event) {
    event.preventDefault();
    const pixels = event.deltaY * (event.deltaMode === WheelEvent.DOM_DELTA_PIXEL ? 1 : 30);
    // A pinch on a trackpad arrives as small turns with the control key held.
    const turn = Math.max(-0.4, Math.min(0.4, pixels * (event.ctrlKey ? 0.01 : 0.002)));
    this.zoom(Math.exp(-turn), event.clientX - this.view.x, event.clientY - this.view.y);
  }

  onMove(event) {
    const before = this.pointers.get(event.pointerId);
    if (!before) return;
    this.pointers.set(event.pointerId, event);
    const [dx, dy] = [event.clientX - before.clientX, event.clientY - before.clientY];
    this.travel += Math.hypot(dx, dy);
    this.stage.classList.toggle("dragged", this.hasDragged);
    const other = [...this.pointers.values()].find((it) => it !== event);
    if (!other) return this.pan(dx, dy);
    const spread = (it) => Math.hypot(it.clientX - other.clientX, it.clientY - other.clientY) || 1;
    this.zoom(spread(event) / spread(before), other.clientX - this.view.x, other.clientY - this.view.y);
  }

  move({ x, y, scale }) {
    Object.assign(this, { x, y, scale });
    this.world.setAttribute("transform", `translate(${x} ${y}) scale(${scale})`);
    this.stage.classList.toggle("far", scale < 0.4);
  }

  pan(dx, dy) {
    this.move({ x: this.x + dx, y: this.y + dy, scale: this.scale });
  }

  // The point `x`, `y` of the stage stays where it is.
  zoom(factor, x = this.view.width / 2, y = this.view.height / 2) {
    const scale = Math.max(0.005, Math.min(Camera.CLOSEST, this.scale * factor));
    const ratio = scale / this.scale;
    this.move({ x: x - (x - this.x) * ratio, y: y - (y - this.y) * ratio, scale });
  }

  // An element's box in the coordinates of the world.
  boxOf(element) {
    const { x, y, width, height } = element.getBoundingClientRect();
    return {
      x: (x - this.view.x - this.x) / this.scale,
      y: (y - this.view.y - this.y) / this.scale,
      width: width / this.scale,
      height: height / this.scale,
    };
  }

  // Shows all of `element`. If that takes a scale below `least`, shows the part around `anchor`,
  // or else its top left corner.
  show(element, { least = 0, anchor = null } = {}) {
    const box = this.boxOf(element);
    const spot = anchor && this.boxOf(anchor);
    const room = (side) => Math.max(1, this.view[side] - 2 * Camera.MARGIN);
    const fitting = Math.min(1.15, room("width") / box.width, room("height") / box.height);
    const scale = Math.max(least, fitting);
    const offset = (start, side) => {
      const centred = (it) => this.view[side] / 2 - (it[start] + it[side] / 2) * scale;
      const excess = box[side] * scale - room(side);
      const flush = Camera.MARGIN - box[start] * scale;
      if (excess <= 0) return centred(box);
      return spot ? Math.min(flush, Math.max(flush - excess, centred(spot))) : flush;
    };
    this.move({ x: offset("x", "width"), y: offset("y", "height"), scale });
  }
}
