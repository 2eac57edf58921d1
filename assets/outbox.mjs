// Streamlit keeps only a component's latest state, and drops even that if a run is interrupted.
// So orders wait here, and are sent again until the server lists them as done.

const RESEND_MS = 3000;

/** @typedef {{ id: string } & Record<string, unknown>} Order */

export class Outbox {
  /** @type {Order[]} */
  waiting = [];
  #sent = 0;
  #deliver;

  /** @param {(orders: Order[], serial: number) => void} deliver sends all that is waiting */
  constructor(deliver) {
    this.#deliver = deliver;
  }

  /** @param {Record<string, unknown>} order */
  add(order) {
    this.waiting.push({ ...order, id: `${Date.now()}-${Math.random()}` });
    this.send();
  }

  send() {
    this.#sent = performance.now();
    this.#deliver([...this.waiting], this.#sent);
  }

  /** Send again what has gone unanswered for a while. */
  remind() {
    if (this.waiting.length > 0 && performance.now() - this.#sent > RESEND_MS) this.send();
  }

  /**
   * Drop the orders that the server has carried out, and return them.
   * @param {string[]} done
   */
  acknowledge(done) {
    const finished = this.waiting.filter((order) => done.includes(order.id));
    this.waiting = this.waiting.filter((order) => !finished.includes(order));
    return finished;
  }
}
