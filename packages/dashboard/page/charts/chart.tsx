import { useId, useLayoutEffect, useRef, useState } from 'preact/hooks';

export interface Point {
  at: number;
  value: number;
}

export interface Series {
  points: Point[];
  from: number;
  to: number;
}

interface ChartProps extends Series {
  label: string;
  tone: string;
  /** Values are milliseconds, so the axis ends at a round time. */
  isTime?: boolean;
  formatValue(value: number): string;
  formatTime(at: number): string;
}

const HEIGHT = 132;
const MARGIN = { top: 10, right: 6, bottom: 22, left: 40 };
const TIME_STEPS = [1, 2, 4, 10, 20, 30, 60, 120, 240, 600, 1200, 1800, 3600, 7200, 14_400, 43_200, 86_400];

function roundUp(most: number, isTime: boolean): number {
  if (isTime) return 1000 * (TIME_STEPS.find((step) => step * 1000 >= most) ?? Math.ceil(most / 1728e5) * 172_800);
  const power = 10 ** Math.floor(Math.log10(Math.max(most, 1)));
  return power * ([1, 2, 3, 4, 6, 8].find((step) => step * power >= most) ?? 10);
}

type Place = [x: number, y: number];

/** A smooth curve that never overshoots a point: it is level at each peak and trough. */
function curve(places: Place[]): string {
  const rise = (index: number): number => {
    const [from, to] = [places[index - 1], places[index]];
    return from && to ? (to[1] - from[1]) / (to[0] - from[0]) : 0;
  };
  const slope = (index: number): number => {
    const [before, after] = [rise(index), rise(index + 1)];
    return before * after > 0 ? (2 * before * after) / (before + after) : 0;
  };
  return places
    .map(([x, y], index) => {
      if (index === 0) return `M${x} ${y}`;
      const [lastX, lastY] = places[index - 1] as Place;
      const third = (x - lastX) / 3;
      return `C${lastX + third} ${lastY + third * slope(index - 1)} ${x - third} ${y - third * slope(index)} ${x} ${y}`;
    })
    .join('');
}

function useWidth() {
  const element = useRef<HTMLDivElement>(null);
  const [width, setWidth] = useState(0);
  useLayoutEffect(() => {
    const observer = new ResizeObserver(([entry]) => setWidth(entry?.contentRect.width ?? 0));
    observer.observe(element.current as Element);
    return () => observer.disconnect();
  }, []);
  return [element, width] as const;
}

export function Chart({ label, tone, points, from, to, isTime = false, formatValue, formatTime }: ChartProps) {
  const [element, width] = useWidth();
  const [pointer, setPointer] = useState<number>();
  const fill = useId();
  const most = Math.max(0, ...points.map(({ value }) => value));
  const top = roundUp(most, isTime);
  const [right, floor] = [width - MARGIN.right, HEIGHT - MARGIN.bottom];
  const x = (at: number): number => MARGIN.left + ((at - from) / (to - from)) * (right - MARGIN.left);
  const y = (value: number): number => floor - (value / top) * (floor - MARGIN.top);
  const line = curve(points.map(({ at, value }) => [x(at), y(value)]));
  const [first, last] = [points[0], points.at(-1)];
  const distance = ({ at }: Point): number => Math.abs(x(at) - (pointer ?? 0));
  const pointed = pointer === undefined ? undefined : points.toSorted((a, b) => distance(a) - distance(b))[0];
  const marked = pointed ?? last;

  return (
    <div
      class="chart"
      data-tone={tone}
      ref={element}
      onPointerMove={(event) => setPointer(event.clientX - event.currentTarget.getBoundingClientRect().left)}
      onPointerLeave={() => setPointer(undefined)}
    >
      {width > 0 && (
        <svg width={width} height={HEIGHT} role="img" aria-label={`${label}: at most ${formatValue(most)}`}>
          <linearGradient id={fill} x2="0" y2="1">
            <stop offset="0" stop-opacity="0.26" />
            <stop offset="1" stop-opacity="0.02" />
          </linearGradient>
          {[0, top / 2, top].map((value) => (
            <g key={value}>
              <line class="rule" x1={MARGIN.left} x2={right} y1={y(value)} y2={y(value)} />
              <text x={MARGIN.left - 8} y={y(value) + 3.5} text-anchor="end">
                {formatValue(value)}
              </text>
            </g>
          ))}
          {(['start', 'middle', 'end'] as const).map((anchor, index) => (
            <text key={anchor} x={x(from + ((to - from) * index) / 2)} y={HEIGHT - 4} text-anchor={anchor}>
              {formatTime(from + ((to - from) * index) / 2)}
            </text>
          ))}
          {first && <path d={`${line}V${floor}H${x(first.at)}z`} fill={`url(#${fill})`} />}
          <path class="curve" d={line} />
          {pointed && <line class="rule" x1={x(pointed.at)} x2={x(pointed.at)} y1={MARGIN.top} y2={floor} />}
          {marked && <circle cx={x(marked.at)} cy={y(marked.value)} r="3.5" />}
        </svg>
      )}
      {pointed && (
        <div class="tip" style={{ left: `${Math.min(Math.max(x(pointed.at), 70), width - 70)}px` }}>
          <strong>{formatValue(pointed.value)}</strong> {formatTime(pointed.at)}
        </div>
      )}
    </div>
  );
}

export function Sparkline({ values }: { values: number[] }) {
  const top = Math.max(...values) || 1;
  const line = curve(values.map((value, index) => [88 - (values.length - 1 - index) * 3, 22 - (20 * value) / top]));
  return (
    <svg class="sparkline" data-tone="accent" width="88" height="24" aria-hidden="true">
      <path class="area" d={`${line}V23H${91 - values.length * 3}z`} />
      <path class="curve" d={line} />
    </svg>
  );
}
