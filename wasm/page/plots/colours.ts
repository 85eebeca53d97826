// Colour maps, as 256 pixels each.

/** Even samples of matplotlib's viridis, which is in the public domain. */
const VIRIDIS = "440154 482878 3e4989 31688e 26828e 1f9e89 35b779 6ece58 b5de2b fde725";
const BLUE_TO_RED = "1c4f9c 5b93cc b7d3e8 f5f5f5 f4bfa6 d8684f a01b2b";

function interpolate(stops: string): Uint32Array {
  const colours = stops.split(" ").map((hex) => [0, 2, 4].map((at) => parseInt(hex.slice(at, at + 2), 16)));
  const bytes = Uint8ClampedArray.from({ length: 256 * 4 }, (_, at) => {
    const [place, channel] = [((at >> 2) / 255) * (colours.length - 1), at % 4];
    const [below, above] = [
      colours[Math.floor(place)]![channel] ?? 255,
      colours[Math.ceil(place)]![channel] ?? 255,
    ];
    return below + (above - below) * (place % 1);
  });
  return new Uint32Array(bytes.buffer);
}

export const SEQUENTIAL = interpolate(VIRIDIS);
export const DIVERGING = interpolate(BLUE_TO_RED);
