async function inflate(base64) {
  const text = atob(base64);
  const bytes = new Uint8Array(text.length);
  for (let i = 0; i < text.length; i++) bytes[i] = text.charCodeAt(i);
  const stream = new Response(bytes).body.pipeThrough(new DecompressionStream("deflate"));
  return new Uint8Array(await new Response(stream).arrayBuffer());
}

/** The inverse of packing.py's pack(), times `scale`. */
async function unpack(base64, scale = 1) {
  const bytes = await inflate(base64);
  const planes = bytes[0];
  const values = new Float64Array((bytes.length - 1) / planes);
  for (let i = 0, last = 0; i < values.length; i++) {
    let code = 0;
    for (let plane = planes - 1; plane >= 0; plane--) {
      code = code * 256 + bytes[1 + plane * values.length + i];
    }
    if (code) last += code % 2 ? (code - 1) / 2 : -code / 2;
    values[i] = code ? last * scale : NaN;
  }
  return values;
}

async function unpackColumns(packed) {
  const columns = Object.entries(packed).map(async ([name, text]) => [name, await unpack(text)]);
  return Object.fromEntries(await Promise.all(columns));
}
