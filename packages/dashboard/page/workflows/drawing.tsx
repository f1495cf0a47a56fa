import { useMemo, useState } from 'preact/hooks';
import { taskHref } from '../data/place.js';
import type { Graph } from '../data/types.js';
import { capital } from '../ui/format.js';
import { Meter } from '../ui/marks.js';
import { type Box, edgePath, layOut, NODE } from './layout.js';

export function Drawing({ graph }: { graph: Graph }) {
  const [isFolded, setFolded] = useState(true);
  const { boxes, width, height } = useMemo(() => layOut(graph, isFolded), [graph, isFolded]);
  return (
    <div class="graph">
      <div style={{ width: `${width}px`, height: `${height}px` }}>
        <svg width={width} height={height} aria-hidden="true">
          {boxes.flatMap((box) => box.inputs.map((input) => <path d={edgePath(input, box)} />))}
        </svg>
        {boxes
          .filter(({ steps }) => steps.length > 0)
          .map((box) => (
            <StepBox key={box.steps[0]?.step} box={box} onUnfold={() => setFolded(false)} />
          ))}
      </div>
    </div>
  );
}

function StepBox({ box: { steps, x, y }, onUnfold }: { box: Box; onUnfold(): void }) {
  const style = { left: `${x}px`, top: `${y}px`, width: `${NODE.width}px`, height: `${NODE.height}px` };
  const step = steps[0] as Graph['steps'][number];
  if (steps.length > 1) {
    const shares: Record<string, number> = {};
    for (const { state } of steps) shares[state] = (shares[state] ?? 0) + 1;
    const label = Object.entries(shares).map(([state, count]) => `${count} ${state}`);
    return (
      <button type="button" class="step fold" style={style} onClick={onUnfold}>
        <span class="line">
          {steps.length} more {step.type}
        </span>
        <Meter shares={shares} total={steps.length} label={label.join(', ')} />
      </button>
    );
  }
  return (
    <a
      class="step"
      data-tone={step.state}
      style={style}
      href={taskHref(step)}
      title={step.error?.message ?? step.cancelReason}
    >
      <strong class="line">{step.name ?? step.type}</strong>
      <small class="line">
        <i class="dot" /> {capital(step.state)}
        {step.name && ` · ${step.type}`}
      </small>
    </a>
  );
}
