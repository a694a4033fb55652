import { useEffect, useRef, useState } from "preact/hooks";
import UPlot from "uplot";
import "uplot/dist/uPlot.min.css";
import { type Plant, usePoll } from "./api";

export function Trend({ plant }: { plant: Plant }) {
  const [signal, setSignal] = useState(`${Object.keys(plant.units)[0]}.speed_rpm`);
  const query = () => new URLSearchParams({ signal, start: new Date(Date.now() - 300e3).toISOString() });
  const [data] = usePoll<{ time: number[]; mean: number[] }>(() => `/api/v1/history?${query()}`, 2000, signal);
  const box = useRef<HTMLDivElement>(null);
  useEffect(() => {
    if (!data || !box.current) return;
    const series = [{}, { label: signal, stroke: "#3d7ea6", width: 2 }];
    const size = { width: box.current.clientWidth, height: 220 };
    const plot = new UPlot({ ...size, series }, [data.time, data.mean], box.current);
    return () => plot.destroy();
  }, [data]);
  return (
    <section>
      <h2>Trend</h2>
      <select aria-label="Signal" value={signal} onChange={(event) => setSignal(event.currentTarget.value)}>
        {Object.keys(plant.signals).map((name) => <option key={name}>{name}</option>)}
      </select>
      <div ref={box} />
    </section>
  );
}
