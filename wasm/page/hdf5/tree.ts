// The tree of a file, or the paths that a search found. Only the rows in view are looked up and laid out.

import type { ObjectInfo } from "../../lib/protocol.js";
import type { Link } from "../../lib/types.js";
import { Cancelled } from "../ui/activity.js";
import { fill, h, onResize } from "../ui/dom.js";
import { clamp, nameText } from "../ui/format.js";
import { Latest } from "../ui/panel.js";
import { Track } from "../ui/scroll.js";
import { type Hdf5Engine, ancestors, child, parent } from "./paths.js";

/** As in the style sheet. */
const ROW_HEIGHT = 26;

interface Row {
  path: string;
  link: Link;
  depth: number;
}

export class Tree {
  private readonly list = h("div", { className: "rows" });
  private readonly content = h("div", {}, this.list);
  readonly element = h(
    "div",
    { className: "tree", role: "tree", ariaLabel: "Objects", tabIndex: 0 },
    this.content,
  );
  private readonly track = new Track(this.element, "scrollTop", 0);
  private readonly expanded = new Map<string, Link[]>();
  private readonly known = new Map<string, ObjectInfo | Error>();
  private readonly lookups: Latest;
  private found: string[] | undefined;
  private rows: Row[] = [];
  private selected = "/";

  constructor(
    private readonly engine: Hdf5Engine,
    private readonly signal: AbortSignal,
    private readonly onSelect: (path: string) => void,
  ) {
    this.lookups = new Latest(signal);
    this.element.onscroll = () => {
      this.track.followScrollBar();
      this.draw();
    };
    this.element.onkeydown = (event) => this.press(event);
    // Rows are made anew as their details arrive, so a click is followed here and not on them.
    this.list.onmousedown = (event) => {
      const row =
        this.rows[
          this.track.first + Math.floor((event.clientY - this.list.getBoundingClientRect().top) / ROW_HEIGHT)
        ];
      if (!row || event.button !== 0) return;
      // The browser would give the focus to nothing, as the row is gone by the time that it looks.
      event.preventDefault();
      this.element.focus({ preventScroll: true });
      void this.click(row, (event.target as HTMLElement).className === "twist");
    };
    onResize(this.element, signal, () => this.draw());
  }

  /** Opens the groups down to `path` and selects it. */
  async reveal(path: string): Promise<void> {
    for (const group of [...ancestors(path), path]) await this.expand(group);
    this.select(path);
  }

  /** Shows these paths in place of the tree, or the tree again. */
  async showFound(paths: string[] | undefined): Promise<void> {
    this.found = paths;
    this.rebuild();
    this.track.moveTo(0);
    if (!paths) for (const group of ancestors(this.selected)) await this.expand(group);
    this.scrollToSelected();
  }

  private async click(row: Row, isOnTwist: boolean): Promise<void> {
    const isToggle = isOnTwist || row.path === this.selected;
    if (!isOnTwist && row.path !== this.selected) this.select(row.path);
    if (isToggle && this.expanded.has(row.path)) this.collapse(row.path);
    else await this.expand(row.path);
  }

  private async expand(path: string): Promise<void> {
    if (this.expanded.has(path) || this.found) return;
    try {
      const info = await this.engine.call("info", { path }, this.signal);
      if (info.kind === "group")
        this.expanded.set(path, await this.engine.call("links", { path }, this.signal));
    } catch (error) {
      if (!(error instanceof Cancelled)) this.known.set(path, error as Error);
    }
    this.rebuild();
  }

  private collapse(path: string): void {
    if (path !== "/" && !this.found) this.expanded.delete(path);
    this.rebuild();
  }

  private select(path: string): void {
    this.selected = path;
    this.scrollToSelected();
    this.onSelect(path);
  }

  private scrollToSelected(): void {
    this.draw();
    const index = this.rows.findIndex((row) => row.path === this.selected);
    if (index >= 0) this.track.reveal(index);
    this.draw();
  }

  private rebuild(): void {
    const add = (path: string, link: Link, depth: number) => {
      this.rows.push({ path, link, depth });
      for (const inner of this.expanded.get(path) ?? []) add(child(path, inner.name), inner, depth + 1);
    };
    this.rows = this.found?.map((path) => ({ path, link: { name: path }, depth: 0 })) ?? [];
    if (!this.found) add("/", { name: "/" }, 0);
    this.track.count = this.rows.length;
    this.draw();
  }

  private press(event: KeyboardEvent): void {
    const [at, { room }] = [this.rows.findIndex((row) => row.path === this.selected), this.track];
    const isOpen = !this.found && this.expanded.has(this.selected);
    const target = {
      ArrowUp: at - 1,
      ArrowDown: at + 1,
      PageUp: at - room,
      PageDown: at + room,
      Home: 0,
      End: Infinity,
    }[event.key];
    const row = this.rows[clamp(target ?? at + 1, 0, this.rows.length - 1)];
    if (!row) return;
    if (target !== undefined || (event.key === "ArrowRight" && isOpen)) this.select(row.path);
    else if (["ArrowLeft", "Enter", " "].includes(event.key) && isOpen) this.collapse(this.selected);
    else if (["ArrowRight", "Enter", " "].includes(event.key)) void this.expand(this.selected);
    else if (event.key === "ArrowLeft" && !this.found) this.select(parent(this.selected));
    else return;
    event.preventDefault();
  }

  private draw(): void {
    const { clientHeight } = this.element;
    this.content.style.height = `${clientHeight + this.track.layOut(clientHeight, ROW_HEIGHT)}px`;
    const rows = this.rows.slice(this.track.first, this.track.end);
    fill(
      this.list,
      rows.map((row) => this.item(row)),
    );
    this.element.setAttribute("aria-activedescendant", "selected-object");
    const unknown = rows.filter((row) => !this.known.has(row.path));
    if (unknown.length > 0) void this.lookUp(unknown);
  }

  private async lookUp(rows: Row[]): Promise<void> {
    const signal = this.lookups.next();
    const lookUp = async ({ path }: Row) => {
      const outcome = await this.engine.call("info", { path }, signal).catch((error: Error) => error);
      if (!signal.aborted && !(outcome instanceof Cancelled)) this.known.set(path, outcome);
    };
    await Promise.all(rows.map(lookUp));
    if (!signal.aborted) this.draw();
  }

  private item({ path, link, depth }: Row): HTMLElement {
    const known = this.known.get(path);
    const info = known instanceof Error ? undefined : known;
    const [isGroup, isOpen, isSelected] = [
      info?.kind === "group" && !this.found,
      this.expanded.has(path),
      path === this.selected,
    ];
    const target =
      link.target === undefined ? "" : `→ ${link.file === undefined ? "" : `${link.file}:`}${link.target}`;
    const shape = info?.shape?.length ? `${info.shape.join("×")} ` : "";
    const detail =
      target || (known instanceof Error ? "unreadable" : (info?.nxClass ?? shape + (info?.type ?? "")));
    const item = h(
      "div",
      {
        role: "treeitem",
        id: isSelected ? "selected-object" : "",
        className: known instanceof Error ? "broken" : (info?.kind ?? ""),
        title: known instanceof Error ? known.message : nameText(path),
        ariaLabel: nameText(link.name),
        ariaLevel: String(depth + 1),
        ariaSelected: String(isSelected),
        ariaExpanded: isGroup ? String(isOpen) : null,
      },
      h("span", { className: "twist" }),
      h("span", { className: "name" }, nameText(link.name)),
      h("span", { className: "detail" }, detail),
    );
    item.style.paddingLeft = `${4 + Math.min(depth, 12) * 14}px`;
    return item;
  }
}
