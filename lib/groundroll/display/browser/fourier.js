// Amplitude and f-k spectra of a window: traces `first` to `last`, samples `top` to `bottom`.

const TAPER_SHARE = 0.1;
const MOST_SLOTS = 2048;

const powerOfTwo = (count) => 2 ** Math.ceil(Math.log2(count));

// In place, with the kernel exp(-i 2 pi j k / n). The length is a power of two.
function fft(real, imaginary) {
  const n = real.length;
  for (let i = 1, j = 0; i < n; i++) {
    let bit = n >> 1;
    for (; j & bit; bit >>= 1) j ^= bit;
    j ^= bit;
    if (i < j) {
      [real[i], real[j]] = [real[j], real[i]];
      [imaginary[i], imaginary[j]] = [imaginary[j], imaginary[i]];
    }
  }
  for (let half = 1; half < n; half *= 2) {
    const turnCos = Math.cos(Math.PI / half);
    const turnSin = -Math.sin(Math.PI / half);
    for (let k = 0, cos = 1, sin = 0; k < half; k++) {
      for (let a = k; a < n; a += 2 * half) {
        const b = a + half;
        const re = real[b] * cos - imaginary[b] * sin;
        const im = real[b] * sin + imaginary[b] * cos;
        real[b] = real[a] - re;
        imaginary[b] = imaginary[a] - im;
        real[a] += re;
        imaginary[a] += im;
      }
      const turned = cos * turnCos - sin * turnSin;
      sin = cos * turnSin + sin * turnCos;
      cos = turned;
    }
  }
}

function taperAt(index, count) {
  const inside = Math.min(index + 1, count - index) / (TAPER_SHARE * count + 1);
  return inside < 1 ? Math.sin((Math.PI / 2) * inside) ** 2 : 1;
}

// Turns down the few very loud traces, each of which would streak a whole f-k plane.
function traceWeights({ nt }, samples, { first, last, top, bottom }) {
  const levels = [];
  for (let start = first * nt; start <= last * nt; start += nt) {
    levels.push(
      Math.sqrt(
        samples.subarray(start + top, start + bottom + 1).reduce((sum, x) => sum + x * x, 0),
      ),
    );
  }
  const loudest = 2 * quantile(levels.filter(Boolean), 0.75);
  return levels.map((level) => (level > loudest ? loudest / level : 1));
}

function traceSpectra(frame, samples, { first, last, top, bottom }, weights) {
  const count = bottom - top + 1;
  const length = powerOfTwo(Math.max(count, 256));
  const taper = Float64Array.from({ length: count }, (_, i) => taperAt(i, count));
  const spectra = [];
  for (let trace = first; trace <= last; trace++) {
    const real = new Float64Array(length);
    const imaginary = new Float64Array(length);
    for (let i = 0; i < count; i++)
      real[i] = weights[trace - first] * taper[i] * samples[trace * frame.nt + top + i];
    fft(real, imaginary);
    spectra.push({ x: frame.x[trace], real, imaginary });
  }
  return { spectra, df: 1 / (length * frame.dt), nf: length / 2 + 1 };
}

// The mean over the traces, smoothed over a few percent of its median frequency.
function meanPower({ spectra, nf }) {
  const power = new Float64Array(nf);
  for (const { real, imaginary } of spectra) {
    for (let i = 0; i < nf; i++) power[i] += (real[i] ** 2 + imaginary[i] ** 2) / spectra.length;
  }
  let left = power.reduce((sum, value) => sum + value) / 2;
  const median = power.findIndex((value) => (left -= value) <= 0);
  const reach = Math.floor(0.03 * Math.max(median, 0));
  return power.map((_, i) => {
    const near = power.subarray(Math.max(i - reach, 0), i + reach + 1);
    return near.reduce((sum, value) => sum + value) / near.length;
  });
}

// A row for each of `nf` frequencies. A wave that travels towards greater x has a positive k.
// Each trace goes to the nearest point of a regular grid, so gaps in the spread stay gaps.
function fkPower({ spectra }, spacing, nf) {
  const slots = [0];
  for (let i = 1; i < spectra.length; i++) {
    slots.push(slots[i - 1] + Math.round((spectra[i].x - spectra[i - 1].x) / spacing));
  }
  const count = slots.at(-1) + 1;
  const nk = clamp(powerOfTwo(1.5 * count), 128, MOST_SLOTS);
  const tapers = slots.map((slot) => taperAt(slot, count));
  const power = new Float64Array(nk * nf);
  for (let f = 0; f < nf; f++) {
    const real = new Float64Array(nk);
    const imaginary = new Float64Array(nk);
    spectra.forEach((spectrum, i) => {
      real[slots[i] % nk] += tapers[i] * spectrum.real[f];
      imaginary[slots[i] % nk] -= tapers[i] * spectrum.imaginary[f];
    });
    fft(real, imaginary);
    for (let k = 0; k < nk; k++)
      power[f * nk + ((k + nk / 2) % nk)] = real[k] ** 2 + imaginary[k] ** 2;
  }
  return { power, nk, dk: 1 / (nk * spacing) };
}

const decibels = (power, reference) => 10 * Math.log10(Math.max(power / (reference || 1), 1e-20));
const largest = (values) => values.reduce((a, b) => Math.max(a, b), -Infinity);
const smallest = (values) => values.reduce((a, b) => Math.min(a, b), Infinity);
