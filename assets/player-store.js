/** The chunks in the browser. It outlives the player, so that changing page loses nothing. */
class Store {
  chunks = { pixels: new Map(), analysis: new Map(), close: new Map() };
  keys = {};

  accept(header, body) {
    this.header = header;
    for (const layer of LAYERS) {
      if (this.keys[layer] !== header.keys[layer]) this.chunks[layer].clear();
      this.keys[layer] = header.keys[layer];
    }
    let offset = 0;
    for (const part of header.parts) {
      const bytes = body.slice(offset, (offset += part.length));
      this.chunks[part.layer].set(part.index, { ...part, bytes, arrived: performance.now() });
    }
  }

  frame(layer, position) {
    const chunk = this.chunks[layer].get(Math.floor(position / this.header.chunk));
    const frame = chunk?.frames[position % this.header.chunk];
    return frame && { ...frame, bytes: chunk.bytes.subarray(frame.offset) };
  }

  /** Drop what is far from the cursor; return the nearest chunks still needed, as [layer, index].
   *  Given `spans` of positions, only those are fetched, which leaves the server to the review. */
  needs(position, spans) {
    const { chunk, count, frameBytes, complete } = this.header;
    const here = Math.floor(position / chunk);
    const room = Math.max(3, Math.floor(KEPT_BYTES / (chunk * frameBytes)));
    const near = [here];
    for (const [first, last] of spans ?? []) {
      for (let i = Math.floor(first / chunk); i * chunk <= last && near.length < room; i++) if (i !== here) near.push(i);
    }
    for (let step = 1; !spans && step < room && near.length < room; step++) {
      near.push(...[here + step, here - step].filter((i) => i >= 0 && i * chunk < count));
    }
    for (const kept of Object.values(this.chunks)) {
      for (const index of kept.keys()) if (kept.size > room && !near.includes(index)) kept.delete(index);
    }
    const { pixels, analysis, close } = this.chunks;
    // Original pixels are slow to read, so they are fetched only where the cursor or the loop is.
    const sharp = (i) => this.header.sharp && complete && !close.has(i) && (spans || i === here);
    const stale = (i) => !analysis.get(i)?.final && (complete || !(performance.now() - analysis.get(i)?.arrived < 700));
    const lacking = { close: sharp, pixels: (i) => !pixels.has(i), analysis: (i) => stale(i) && (complete || (this.frame("analysis", position)?.partial ?? true)) };
    // While a scan runs, leave it the processor: fetch only what is on show.
    const chunks = (complete ? near : [here]).flatMap((i) => LAYERS.filter((layer) => lacking[layer](i)).map((layer) => [layer, i]));
    // Each answer has the whole page drawn again, so chunks come several at once. Those on show wait for no other.
    const shown = chunks.filter(([layer, i]) => i === here && layer !== "close");
    return shown.length ? shown : chunks.slice(0, MOST_CHUNKS);
  }
}
