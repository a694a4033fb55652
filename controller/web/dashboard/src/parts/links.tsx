import { url, useGet } from "../api";
import { count, when } from "../format";
import type { LinkStatus, Links as Found } from "../types";
import { Icon } from "./icon";
import { Card } from "./layout";

function state({ up, error, protocol, peers }: LinkStatus) {
  if (!up) return error ? "Down" : "Starting";
  return protocol === "MQTT" || peers.length ? "Connected" : "Listening";
}

function Link(link: LinkStatus) {
  const tone = link.error ? "medium" : "calm";
  return (
    <li class={tone}>
      <Icon name={tone} />
      <span class="grow">
        <b>{link.name}</b> {link.error}
        <span class="caption">
          {link.url}
          {link.peers.length > 0 && `, from ${link.peers.join(", ")}`}
        </span>
        {link.last_message && (
          <span class="caption live">
            {count(link.messages, "message")}, the last {when(link.last_message)}
          </span>
        )}
        {link.last_refusal && (
          <span class="caption live">
            {count(link.refused, "refusal")}. {link.last_refusal}
          </span>
        )}
      </span>
      <span class="quiet live">{state(link)}</span>
    </li>
  );
}

/** The servers and the broker of the plant file, if it has any. */
export function Links() {
  const links = useGet<Found>(url("links"), 2).data?.links;
  return links?.length ? (
    <Card title="Links to others">
      <ul class="list">
        {links.map((link) => (
          <Link {...link} />
        ))}
      </ul>
    </Card>
  ) : null;
}
