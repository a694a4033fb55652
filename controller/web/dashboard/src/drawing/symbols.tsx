/** The drawing's parts. Each is centred on the place that it is given. */

import { useSite } from "../live";
import { type Shown, useShown } from "../parts/value";
import type { At } from "./geometry";

const move = ({ x, y }: At) => `translate(${x} ${y})`;

interface LabelProps extends At {
  caption: string;
  gauge?: number;
  anchor?: "start" | "end";
}

export function Words({ shown, ...props }: LabelProps & { shown: Shown }) {
  const { caption, gauge: width = 0, anchor } = props;
  const { text, symbol, tone, mark, gauge } = shown;
  const left = anchor === "start" ? 0 : anchor === "end" ? -width : -width / 2;
  const [from, to] = gauge?.normal ?? [0, gauge?.at ?? 0];
  return (
    <g transform={move(props)} class={`label ${tone}`} text-anchor={anchor ?? "middle"}>
      <text class="caption" y={-18}>
        {caption}
        {mark && ` ${mark === "old" ? "(old)" : mark}`}
      </text>
      <text
        class={
          mark === "old"
            ? "reading struck"
            : symbol || tone === "calm"
              ? "reading"
              : "reading small"
        }
      >
        {text}
        {symbol && <tspan dx={2}>{symbol}</tspan>}
      </text>
      {gauge && width > 0 && (
        <g transform={`translate(${left} 7)`}>
          <rect class="track" width={width} height={4} rx={2} />
          <rect class="band" x={from * width} width={(to - from) * width} height={4} rx={2} />
          {gauge.at !== undefined && (
            <rect class="pointer" x={gauge.at * width - 1} y={-2} width={2} height={8} rx={1} />
          )}
        </g>
      )}
    </g>
  );
}

/** A signal with its caption; nothing if the plant lacks it. */
export function Label({ name, ...props }: LabelProps & { name: string | undefined }) {
  const shown = useShown(name ?? "");
  return useSite().wired(name ?? "") ? <Words {...props} shown={shown} /> : null;
}

export const said = (text: string | undefined, symbol = ""): Shown =>
  text === undefined
    ? { text: "unknown", symbol: "", tone: "doubt", mark: "" }
    : { text, symbol, tone: "calm", mark: "" };

/** On, off, or unknown: as a class, which gives each its own weight or dashes. */
export const look = (on: boolean | number | undefined) =>
  on === undefined ? "unknown" : on ? "on" : "off";

export const Wire = ({ d, live }: { d: string; live: boolean | undefined }) => (
  <path d={d} class={`wire ${look(live)}`} />
);

export function Pipe({ d, width, flowing }: { d: string; width: number; flowing: boolean }) {
  return (
    <g class="pipe">
      <path d={d} class="wall" stroke-width={width + 3} />
      <path d={d} class="bore" stroke-width={width} />
      {flowing && <path d={d} class="current" />}
    </g>
  );
}

export function Breaker({
  closed,
  upright,
  ...at
}: At & { closed: number | undefined; upright?: boolean }) {
  return (
    <g transform={`${move(at)} rotate(${upright ? 90 : 0})`} class={`breaker ${look(closed)}`}>
      <rect x={-13} y={-13} width={26} height={26} rx={6} />
      {closed === undefined ? (
        <text y={5} text-anchor="middle" transform={`rotate(${upright ? -90 : 0})`}>
          ?
        </text>
      ) : (
        <>
          <path d={closed ? "M-13 0h26" : "M-13 0h7l10-7M6 0h7"} />
          {[-6, 6].map((x) => (
            <circle cx={x} r={1.4} />
          ))}
        </>
      )}
    </g>
  );
}

export const Valve = ({ open, size, ...at }: At & { open: number | undefined; size: number }) => (
  <path
    transform={move(at)}
    class={`machine valve ${look(open)}`}
    d={`M${-size * 0.6} ${-size}v${2 * size}L${size * 0.6} ${-size}v${2 * size}z`}
  />
);

/** Two leaves that draw back from the pipe as the gate opens. */
export function Gate({ opening, bore, ...at }: At & { opening: number | undefined; bore: number }) {
  const gap = ((opening ?? 50) / 100) * (bore / 2);
  return (
    <g transform={move(at)} class={`gate ${opening === undefined ? "unknown" : ""}`}>
      <rect x={-3} y={-gap - 12} width={6} height={12} rx={1.5} />
      <rect x={-3} y={gap} width={6} height={12} rx={1.5} />
    </g>
  );
}

// One blade of each runner, in a wheel of radius 20, and how many there are.
const BUCKET = ["M0-5v-5a3 3 0 1 1 .1 0", 8] as const;
const RUNNERS: Record<string, readonly [string, number]> = {
  francis: ["M0-4q8-3 7-10", 8],
  kaplan: ["M-1-4q-7-8 0-11q9 1 4 11", 4],
  pelton: BUCKET,
  turgo: BUCKET,
  crossflow: ["M0-9q4-2 3-6", 12],
};

export function Turbine({
  type,
  radius,
  turning,
  ...at
}: At & { type: string; radius: number; turning: boolean | undefined }) {
  const [blade, blades] = RUNNERS[type] ?? BUCKET;
  return (
    <g transform={`${move(at)} scale(${radius / 20})`} class={`machine ${look(turning)}`}>
      <circle r={20} />
      <g class="detail">
        <circle r={3.5} />
        {Array.from({ length: blades }, (_, index) => (
          <path d={blade} transform={`rotate(${(360 * index) / blades})`} />
        ))}
      </g>
    </g>
  );
}

export const Generator = ({
  radius,
  live,
  ...at
}: At & { radius: number; live: boolean | undefined }) => (
  <g transform={`${move(at)} scale(${radius / 20})`} class={`machine generator ${look(live)}`}>
    <circle r={20} />
    <path class="detail" d="M-10 0c3-10 7-10 10 0s7 10 10 0" />
  </g>
);

export const Heater = ({ share, ...at }: At & { share: number | undefined }) => (
  <g
    transform={move(at)}
    class={`machine ${look(share === undefined ? undefined : share > 0.005)}`}
  >
    <rect x={-10} y={-16} width={20} height={32} rx={4} />
    <rect
      class="filled"
      x={-9}
      y={15 - 30 * (share ?? 0)}
      width={18}
      height={30 * (share ?? 0)}
      rx={3}
    />
    <path class="detail" d="M0-16v5l5 2.5-10 4.5 10 4.5-10 4.5 5 2.5v3" />
  </g>
);

export const Pylon = ({ live, ...at }: At & { live: boolean | undefined }) => (
  <path
    transform={move(at)}
    class={`scenery ${look(live)}`}
    d="M-15 34-5-6v-18l5-10 5 10v18l10 40M-5-24H5M-18-14l13-7H5l13 7zM-22 0l17-7H5l17 7zM-18-14v5M18-14v5M-22 0v5M22 0v5M-7 1l17 14-25 19M7 1l-17 14 25 19"
  />
);

export const Houses = ({ live, ...at }: At & { live: boolean | undefined }) => (
  <g transform={move(at)} class={`scenery ${look(live)}`}>
    <path class="solid" d="M2 16V-1l14-11L30-1v17z" />
    <path class="solid" d="M-28 16V-6l18-15L8-6v22z" />
    <path class="window" d="M-21-3h7v7h-7zM-6-3h7v7h-7zM15 2h7v7h-7z" />
  </g>
);
