// Numbers and names as text.

import type { Column, NumberArray } from "../../lib/types.js";

/** Control characters and those that reorder the text around them, but not lines and tabs. */
const UNSAFE = /(?![\n\t])[\p{Cc}\u202a-\u202e\u2066-\u2069]/gu;

export function visible(text: string): string {
  return text.replace(UNSAFE, (character) => `\\u{${character.codePointAt(0)!.toString(16)}}`);
}

/** A name or path on one line, with `\xNN` for each byte that is not UTF-8. */
export function nameText(name: string): string {
  const parts = name
    .split("\0")
    .map((part, at) => (at > 0 ? `\\x${part.charCodeAt(0).toString(16)}${part.slice(1)}` : part));
  return parts.join("").replaceAll("\n", "\\n");
}

/** The shortest text that means just this element. */
export function exact(values: NumberArray | Column["values"], index: number): string {
  const value = values[index];
  if (Object.is(value, -0)) return "-0";
  if (values instanceof Float32Array && Number.isFinite(value)) {
    for (let digits = 1; digits <= 9; digits++) {
      const shorter = Number((value as number).toPrecision(digits));
      if (Math.fround(shorter) === value) return String(shorter);
    }
  }
  return String(value ?? "");
}

export function rounded(value: number, digits = 6): string {
  const near = Number(value.toPrecision(digits));
  const isPlain =
    near === 0 ||
    !Number.isFinite(near) ||
    (Math.abs(near) >= 1e-4 && Math.abs(near) < 10 ** Math.max(7, digits));
  return isPlain ? String(near) : near.toExponential().replace("+", "");
}

export function grouped(number: number): string {
  return number.toLocaleString("en-US");
}

export function count(number: number, noun: string): string {
  return `${grouped(number)} ${noun}${number === 1 ? "" : "s"}`;
}

export function bytes(size: number): string {
  const power = Math.min(4, Math.floor(Math.log2(Math.max(1, size)) / 10));
  return power === 0 ? `${size} B` : `${(size / 1024 ** power).toFixed(1)} ${"KMGT"[power - 1]}iB`;
}

export function withUnits(label: string, units: string | null | undefined): string {
  return units ? `${label} (${units})` : label;
}

export function clamp(value: number, least: number, greatest: number): number {
  return Math.max(least, Math.min(value, greatest));
}

export function sequence(start: number, end: number): number[] {
  return Array.from({ length: Math.max(0, end - start) }, (_, offset) => start + offset);
}
