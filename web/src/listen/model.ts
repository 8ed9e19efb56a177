// What the live view remembers of the events. It keeps a time by the same rules as `longwave listen`.

import type { Basis, Event, Second, Status } from "../events";
import { Trace } from "../view/trace";
import type { Heard } from "./messages";

const TRACE_S = 60;
const WARNING_S = 15;
/** How long the meter's peak is held: a slow half turn of an antenna. */
const PEAK_SECONDS = 30;
/** How long a time is counted on from what was last heard. */
const LIMIT_S = 5;
const SINGLE_LIMIT_S = 130;

/** An instant, and where in the input it fell. */
interface Anchor {
  unix_s: number;
  offset_s: number;
  basis: Basis;
}

export class Model {
  state = "searching";
  warning: "clipping" | "silent" | null = null;
  /** Only a station that the receiver has named, or that has given a time. */
  station: string | null = null;
  /** The station in whose alphabet the symbols are. It may be only a guess, so it is not shown. */
  alphabet: string | null = null;
  zoneMinutes = 0;
  /** The hour and minute, before there is a time. */
  provisional: string | null = null;
  /** This frame's symbols; or the latest, while it is not known where frames begin. */
  symbols = "";
  framed = false;
  carrierHz: number | null = null;
  strengthsDbhz: (number | null)[] = [];
  readonly trace = new Trace();
  /** The end of the input so far, and the device's clock then. */
  offsetS = 0;
  wallMs = Date.now();
  private anchor: Anchor | null = null;
  private warnedS = 0;

  take({ events, offset_s, wall_ms, after_gap, is_still }: Heard): void {
    [this.offsetS, this.wallMs] = [offset_s, wall_ms];
    for (const event of events) this.event(event);
    if (after_gap) this.forgetTime();
    // The receiver says when a warning begins, but not when it ends.
    if (this.warning === "silent" ? !is_still : offset_s - this.warnedS > WARNING_S)
      this.warning = null;
    this.trace.forgetBefore(offset_s - TRACE_S);
  }

  /** The time at a place in the input, unless what was last heard is too long before it. */
  timeAt(offsetS: number): { unixS: number; basis: Basis } | null {
    if (!this.anchor) return null;
    const { unix_s, offset_s, basis } = this.anchor;
    const sinceS = offsetS - offset_s;
    const limitS = basis === "single" ? SINGLE_LIMIT_S : LIMIT_S;
    return sinceS < limitS ? { unixS: unix_s + sinceS, basis } : null;
  }

  private forgetTime(): void {
    [this.anchor, this.provisional] = [null, null];
  }

  private event(event: Event): void {
    this.trace.add(event);
    if (event.type === "minute") {
      [this.station, this.zoneMinutes] = [event.station, event.zone_minutes];
      if (!this.anchor || this.anchor.offset_s <= event.offset_s) this.anchor = event;
    } else if (event.type === "second") {
      this.second(event);
    } else if (event.type === "status") {
      this.status(event);
    } else if (event.type === "scope") {
      this.carrierHz = event.carrier_hz;
      this.strengthsDbhz = [...this.strengthsDbhz, event.cn0_dbhz].slice(-PEAK_SECONDS);
    }
  }

  private status({ state, station, time_of_day }: Status): void {
    if (state === "clipping" || state === "silent") {
      [this.warning, this.warnedS] = [state, this.offsetS];
      return;
    }
    [this.state, this.station] = [state, station];
    if (state !== "locked") this.provisional = time_of_day;
    if (state === "lost" || state === "searching") this.forgetTime();
  }

  private second({ station, offset_s, symbol, index, unix_s, basis }: Second): void {
    this.alphabet = station;
    if (unix_s !== null) this.station = station;
    // Seconds have no time until a frame is confirmed. After that, none means doubt.
    if (unix_s !== null && basis) this.anchor = { unix_s, offset_s, basis };
    else if (this.anchor?.basis !== "single") this.anchor = null;

    if (index === null) {
      this.symbols = this.symbols.length < 60 ? this.symbols : "";
    } else if (this.framed) {
      this.symbols = this.symbols.slice(0, index).padEnd(index);
    } else {
      this.symbols = this.symbols.slice(Math.max(0, this.symbols.length - index)).padStart(index);
    }
    this.framed = index !== null;
    this.symbols += symbol;
  }
}
