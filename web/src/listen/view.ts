// The live view.

import type { Station } from "../core";
import { Dial } from "../view/dial";
import { element, setText } from "../view/dom";
import { drawEnvelope, keepDrawn, windowS } from "../view/pictures";
import { BASES, clock, day, quantity, zone } from "../view/words";
import type { Model } from "./model";

const STALL_S = 3;
const NO_TIME = "––:––:––";

const WARNINGS = {
  clipping: "The input clips. Turn it down.",
  silent: "The input is silent. Check the cable, and the input that is chosen.",
};

function stateWords({ state, station }: Model): string {
  const name = station ?? "the station";
  const words: Record<string, string | undefined> = {
    carrier: "Found a carrier. Looking for its seconds…",
    seconds: station
      ? `Hearing ${station}. The time takes a minute or two.`
      : "Hearing a pulse every second. Looking for a station’s code…",
    provisional: `Reading ${name}. The time is not yet certain.`,
    locked: `Locked to ${name}.`,
    lost: "The signal is lost.",
  };
  return words[state] ?? "Searching for a carrier…";
}

function errorWords(aheadS: number): string {
  const size = Math.abs(aheadS);
  // The input's own delay is not known, and is about this long.
  if (size < 0.3) return "agrees";
  const units: [number, string][] = [
    [86_400, "days"],
    [3600, "hours"],
    [60, "minutes"],
  ];
  const [scale, unit] = units.find(([seconds]) => size >= 2 * seconds) ?? [1, "s"];
  return `${(size / scale).toFixed(scale > 1 ? 0 : 1)} ${unit} ${aheadS > 0 ? "ahead" : "behind"}`;
}

export class LiveView {
  private readonly dial = new Dial(element("listen-dial", SVGSVGElement));
  private readonly envelope = element("listen-envelope", HTMLCanvasElement);
  private model: Model | null = null;
  private drawnS = 0;

  constructor(private readonly stations: Station[]) {
    keepDrawn(this.envelope, this.draw.bind(this));
    this.rest();
  }

  show(model: Model): void {
    this.model = model;
    const sinceS = Math.max(0, (Date.now() - model.wallMs) / 1e3);
    const isStalled = sinceS > STALL_S;
    const time = isStalled ? null : model.timeAt(model.offsetS + sinceS);
    const { zoneMinutes, provisional, symbols, warning } = model;
    setText("listen-status", isStalled ? "No sound is coming in." : stateWords(model));
    setText("listen-warning", warning ? WARNINGS[warning] : "");

    const station = this.stations.find(({ name }) => name === model.alphabet);
    const hasFields = model.framed && model.alphabet === model.station;
    this.dial.show(station, symbols, symbols ? symbols.length - 1 : null, hasFields);
    if (time) {
      const whose = `${model.station ?? ""} time, ${zone(zoneMinutes)}`;
      this.face(
        day(time.unixS, zoneMinutes),
        clock(time.unixS, zoneMinutes),
        whose,
        BASES[time.basis],
      );
    } else if (provisional && !isStalled) {
      this.face("", provisional, `${model.station ?? ""} time`, "provisional");
    } else {
      this.face("", NO_TIME, "", "");
    }
    const isSure = time?.basis === "confirmed";
    element("listen-panel").classList.toggle("sure", isSure);
    setText("clock-error", isSure ? errorWords(Date.now() / 1e3 - time.unixS) : "–");

    const strength = model.strengthsDbhz.at(-1) ?? null;
    const peak = Math.max(...model.strengthsDbhz.map((dbhz) => dbhz ?? 0));
    element("meter", HTMLMeterElement).value = strength ?? 0;
    setText(
      "strength",
      strength === null ? "–" : `${strength.toFixed(0)} dB‑Hz, peak ${peak.toFixed(0)}`,
    );
    setText("carrier", model.carrierHz === null ? "–" : quantity(model.carrierHz, "Hz"));
    if (model.trace.endS !== this.drawnS) this.draw();
  }

  /** Shows no time, since none is being heard. */
  rest(): void {
    this.dial.show(undefined, "", null);
    this.face("", NO_TIME, "", "");
    element("listen-panel").classList.remove("sure");
    setText("listen-warning", "");
  }

  private face(date: string, time: string, whose: string, basis: string): void {
    setText("listen-day", date);
    setText("listen-clock", time);
    setText("listen-zone", whose);
    setText("listen-basis", basis);
  }

  private draw(): void {
    if (!this.model) return;
    this.drawnS = this.model.trace.endS;
    drawEnvelope(this.envelope, this.model.trace, this.drawnS - windowS(this.envelope));
  }
}
