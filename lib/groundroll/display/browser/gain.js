// Display gains. One is found from a single panel and applied to all, so that amplitudes compare.
// Samples are trace after trace, `frame.nt` to each.

const GAINS = [
  ["decay", "Even out decay"],
  ["none", "No gain"],
  ["t", "Gain t"],
  ["t2", "Gain t²"],
  ["agc", "AGC of input"],
  ["agcResult", "AGC of result"],
];
// In periods of the gather's own scale: 0.5 s and 0.1 s in an exploration record.
const AGC_PERIODS = 16;
const DECAY_PERIODS = 3;
const QUIET_SHARE = 0.4; // Of the traces at one time, those below this are taken as reflections.

// A factor for each sample, that brings the reflections of `samples` to an rms of about 1.
function findGain(frame, samples, kind, balanced) {
  const { nt } = frame;
  const gain = new Float64Array(samples.length);
  const curve = kind.startsWith("agc") ? null : gainCurve(frame, samples, kind);
  for (let start = 0; start < samples.length; start += nt) {
    const trace = samples.subarray(start, start + nt);
    const factors = gain.subarray(start, start + nt);
    factors.set(curve ?? agcCurve(trace, (AGC_PERIODS * frame.period) / frame.dt));
    if (!balanced) continue;
    const scale = 1 / typicalAmplitude(trace, factors, 0.75);
    for (let i = 0; i < nt; i++) factors[i] *= scale;
  }
  const scale = 1 / typicalAmplitude(samples, gain, kind === "none" ? 0.85 : 0.68);
  for (let i = 0; i < gain.length; i++) gain[i] *= scale;
  return gain;
}

function typicalAmplitude(samples, gain, share) {
  const sizes = [];
  const step = Math.ceil(samples.length / 5000) | 1;
  for (let i = 0; i < samples.length; i += step) {
    if (samples[i]) sizes.push(Math.abs(samples[i] * gain[i]));
  }
  // A noise-free synthetic is mostly the faint tails of its wavelets.
  return Math.max(quantile(sizes, share), 0.01 * quantile(sizes, 0.97)) || 1;
}

function gainCurve(frame, samples, kind) {
  if (kind === "decay") return decayCurve(frame, samples);
  const power = { none: 0, t: 1, t2: 2 }[kind];
  const time = (i) => Math.max(frame.t0 + i * frame.dt, frame.dt);
  return Float64Array.from({ length: frame.nt }, (_, i) => time(i) ** power);
}

// The inverse of the quieter traces' level, which ground roll on the others does not raise.
function decayCurve({ nt, dt, period }, samples) {
  const length = Math.ceil((DECAY_PERIODS * period) / dt);
  const levels = [];
  for (let first = 0; first < nt; first += length) {
    const end = Math.min(first + length, nt);
    const powers = [];
    for (let start = 0; start < samples.length; start += nt) {
      let sum = 0;
      for (let i = start + first; i < start + end; i++) sum += samples[i] * samples[i];
      if (sum > 0) powers.push(sum / (end - first));
    }
    levels.push(Math.sqrt(quantile(powers, QUIET_SHARE)));
  }
  // Early on, the quieter traces are those that no wave has reached; so levels may only fall.
  for (let i = levels.length - 2; i >= 0; i--) levels[i] = Math.max(levels[i], levels[i + 1]);
  levels[0] ||= 1;
  for (let i = 1; i < levels.length; i++) {
    levels[i] = Math.max(levels[i], levels[i - 1] * Math.min((i / (i + 1)) ** 4, 0.8));
  }
  const logs = levels.map(Math.log);
  const smooth = logs.map((log, i) => ((logs[i - 1] ?? log) + log + (logs[i + 1] ?? log)) / 3);
  const centres = logs.map((_, i) => (i + 0.5) * length);
  return Float64Array.from({ length: nt }, (_, i) => Math.exp(-interpolate(centres, smooth, i)));
}

function agcCurve(trace, length) {
  const sums = new Float64Array(trace.length + 1);
  const counts = new Float64Array(trace.length + 1);
  trace.forEach((value, i) => {
    sums[i + 1] = sums[i] + Math.abs(value);
    counts[i + 1] = counts[i] + (value !== 0);
  });
  const half = Math.ceil(length / 2);
  const floor = (1e-4 * sums.at(-1)) / trace.length;
  return Float64Array.from(trace, (_, i) => {
    const first = Math.max(i - half, 0);
    const end = Math.min(i + half + 1, trace.length);
    const level = (sums[end] - sums[first]) / Math.max(counts[end] - counts[first], 1);
    return floor ? 1 / Math.max(level, floor) : 0;
  });
}

function applyGain(samples, gain) {
  const gained = new Float32Array(samples.length);
  for (let i = 0; i < samples.length; i++) gained[i] = clamp(samples[i] * gain[i], -1e9, 1e9);
  return gained;
}

function difference(first, second) {
  const result = new Float32Array(first.length);
  for (let i = 0; i < first.length; i++) result[i] = first[i] - second[i];
  return result;
}
