// The link to `tuner open`. One request is under way at a time, so a fast drag never builds up a queue of old curves.

import { byId, showMessage } from "./text.js";

const RETRY_MS = 2000;

// `views` has a function for each part of the screen. It is called with the new part, and with all the parts.
// `after` follows those, `settled` follows the answer to the last request, and `remedies` gives buttons for a refusal.
export function connect(views) {
  const parts = {};
  let socket, waiting = [], underWay = null;

  function sendNext() {
    if (underWay || !waiting.length || socket.readyState !== WebSocket.OPEN) return;
    underWay = waiting.shift();
    socket.send(JSON.stringify(underWay));
  }

  function receive({ answered, refused, ...news }) {
    const request = answered && underWay;
    if (answered) underWay = null;
    sendNext();
    Object.assign(parts, news);
    for (const [name, show] of Object.entries(views)) if (name in news) show(news[name], parts);
    if (Object.keys(news).length) views.after?.(news, parts);
    if (refused || (answered && !byId("refused").hidden)) {
      const buttons = (refused && views.remedies?.(request)) || [];
      showMessage(byId("refused"), refused ? [{ text: refused, tone: "bad" }] : [], ...buttons);
    }
    if (answered && !underWay) views.settled?.(request, parts);
    document.body.ariaBusy = Boolean(underWay);
  }

  function setOffline(isOffline) {
    byId("offline").hidden = !isOffline;
    document.body.classList.toggle("offline", isOffline);
  }

  function open() {
    socket = new WebSocket(`ws://${location.host}/socket${location.search}`);
    socket.onopen = () => setOffline(false);
    socket.onmessage = (event) => receive(JSON.parse(event.data));
    socket.onclose = () => {
      [waiting, underWay] = [[], null];
      setOffline(true);
      setTimeout(open, RETRY_MS);
    };
  }

  open();
  return (request) => {
    const last = waiting.at(-1);
    if (request.gesture && last?.gesture === request.gesture && last.name === request.name) waiting.pop();
    waiting.push(request);
    document.body.ariaBusy = true;
    sendNext();
  };
}

export const bytesOf = (base64) => Uint8Array.fromBase64?.(base64) ?? Uint8Array.from(atob(base64), (c) => c.charCodeAt(0));
export const floatsOf = (base64) => new Float32Array(bytesOf(base64).buffer);
