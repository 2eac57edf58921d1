// Follows Streamlit's socket, so that window.settled() can wait for a state and not for a time.
(fields) => {
  const QUIET_FRAMES = 4; // a widget sends its value from an effect, a frame or two after the input
  const BUSY = "[data-testid=stSkeleton], [data-stale=true], [data-testid=stApp]:not([data-test-script-state=notRunning])";
  let state = "asked";

  // The top-level fields of a protobuf message: each one's number, and its value or length.
  function fieldsOf(bytes) {
    const found = new Map();
    let at = 0;
    const varint = () => {
      for (let value = 0, scale = 1; ; scale *= 128) {
        value += (bytes[at] & 127) * scale;
        if (!(bytes[at++] & 128)) return value;
      }
    };
    while (at < bytes.length) {
      const [tag, value] = [varint(), varint()];
      found.set(tag >> 3, value);
      if ((tag & 7) === 2) at += value;
    }
    return found;
  }

  window.WebSocket = class extends WebSocket {
    constructor(...given) {
      super(...given);
      this.addEventListener("message", ({ data }) => {
        const found = fieldsOf(new Uint8Array(data));
        const ended = found.has(fields.ended) && found.get(fields.ended) !== fields.interrupted;
        if (found.has(fields.began)) state = "running";
        else if (ended && state === "running") state = "answered";
      });
    }

    send(bytes) {
      if (fieldsOf(bytes).has(fields.request)) state = "asked";
      super.send(bytes);
    }
  };

  window.settled = async () => {
    for (let quiet = 0, until = performance.now() + 90000; quiet < QUIET_FRAMES; ) {
      if (performance.now() > until) throw new Error(`The page did not come to rest: ${state}`);
      await new Promise(requestAnimationFrame);
      quiet = state === "answered" && !document.querySelector(BUSY) ? quiet + 1 : 0;
    }
  };
}
