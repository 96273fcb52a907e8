// Requests to the server. This script's own address holds the token.

const root = new URL("..", import.meta.url);

export class Offline extends Error {}

export async function request(path, options) {
  const response = await fetch(new URL(path, root), options).catch(() => null);
  if (!response || response.status === 403) {
    throw new Offline("The server has stopped. Run sievetrack review again, and open its new address.");
  }
  if (!response.ok) {
    const body = await response.json().catch(() => ({ error: response.statusText }));
    throw new Error(body.error);
  }
  return response;
}

export async function get(path) {
  return (await request(path)).json();
}

export async function post(path, body = {}) {
  const json = { body: JSON.stringify(body), headers: { "Content-Type": "application/json" } };
  return (await request(path, { method: "POST", ...(body instanceof FormData ? { body } : json) })).json();
}
