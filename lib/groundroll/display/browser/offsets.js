// Between places across a panel and signed offsets. On a receiver line that passes beside the
// source, offsets jump from -aside to +aside, and nothing on it is nearer.

function offsetAt({ x, offsets, aside, isLength }, place) {
  if (!offsets) return place;
  if (aside) return (place < 0 ? -1 : 1) * Math.hypot(place, aside);
  if (isLength) return interpolate(x, offsets, place);
  const side = offsets[nearestOf(x, place)] < 0 ? -1 : 1;
  return side * Math.max(interpolate(x, offsets.map(Math.abs), place), 0);
}

// An offset within the jump is placed at it.
function placeAt({ x, offsets, aside }, offset) {
  if (aside) return Math.sign(offset) * Math.sqrt(Math.max(offset ** 2 - aside ** 2, 0));
  return interpolate(offsets ?? x, x, offset);
}

// The event of one apparent velocity through two points: {speed, x, y}. Where the panel is not
// straight in offset, it is a wave that spreads from the source, and so a curve.
function eventThrough(frame, from, to) {
  const isStraight = frame.isLength && !frame.aside;
  const distance = (place) => (isStraight ? place : Math.abs(offsetAt(frame, place)));
  const velocity = (distance(to.x) - distance(from.x)) / (to.time - from.time);
  const x = [from.x, ...tracesBetween(frame, from.x, to.x).map((i) => frame.x[i]), to.x];
  if (!velocity) return { speed: 0, x: [from.x, to.x], y: [from.time, to.time] };
  const y = x.map((place) => from.time + (distance(place) - distance(from.x)) / velocity);
  return { speed: Math.abs(velocity), x, y };
}

// Their indices, in order from the first place to the second.
function tracesBetween({ x }, from, to) {
  const found = x.flatMap((place, i) => ((place - from) * (place - to) <= 0 ? [i] : []));
  return from > to ? found.reverse() : found;
}
