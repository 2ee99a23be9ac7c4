"""Two slixmpp clients become contacts, see each other and chat. Prints what they saw as one JSON object.

Usage: slixmpp-contacts.py PASSWORD NAME PORT NAME PORT
"""

import asyncio
import json
import ssl
import sys

import slixmpp


async def log_in(name, port, password, resource):
    client = slixmpp.ClientXMPP(f"{name}@localhost/{resource}", password)
    # The server's certificate is self-signed.
    client.ssl_context.check_hostname = False
    client.ssl_context.verify_mode = ssl.CERT_NONE
    for plugin in ("xep_0184", "xep_0191", "xep_0199", "xep_0280"):
        client.register_plugin(plugin)
    client.connect(("127.0.0.1", int(port)), force_starttls=True)
    await client.wait_until("session_start", 60)
    await client.get_roster()
    return client


def expect(client, event, matches=lambda _: True):
    """Listens from now on; await the result later."""
    future = asyncio.get_running_loop().create_future()
    client.add_event_handler(event, lambda data: future.done() or not matches(data) or future.set_result(data))
    return asyncio.wait_for(future, 60)


async def main(password, ann_name, ann_port, bob_name, bob_port):
    ann = await log_in(ann_name, ann_port, password, "desk")
    bob = await log_in(bob_name, bob_port, password, "desk")
    seen = {}

    def from_bob(stanza):
        return stanza["from"] == bob.boundjid

    # By default slixmpp grants a request and asks back.
    mutual = expect(bob, "presence_available", lambda presence: presence["from"] == ann.boundjid)
    ann.send_presence()
    bob.send_presence()
    await ann.update_roster(bob.boundjid.bare, name="Bob", groups=["Friends"])
    ann.send_presence_subscription(bob.boundjid.bare)
    await mutual
    await ann.get_roster()
    item = ann.client_roster[bob.boundjid.bare]
    seen["contact"] = [item["name"], item["groups"], item["subscription"]]

    away = expect(ann, "presence_away", from_bob)
    bob.send_presence(pshow="away", pstatus="at lunch")
    seen["status"] = (await away)["status"]

    phone = await log_in(bob_name, ann_port, password, "phone")
    await phone.plugin["xep_0280"].enable()
    heard, copied = expect(bob, "message"), expect(phone, "carbon_received")
    receipt = expect(ann, "receipt_received")
    message = ann.make_message(bob.boundjid, "café & <b>", mtype="chat")
    message["request_receipt"] = True
    message.send()
    seen["chat"] = (await heard)["body"]
    seen["carbon"] = (await copied)["carbon_received"]["body"]
    seen["receipt"] = (await receipt)["receipt"] == message["id"]
    seen["ping"] = (await ann.plugin["xep_0199"].send_ping(bob.boundjid))["type"]

    gone, bounce = expect(ann, "presence_unavailable", from_bob), expect(ann, "message_error")
    await bob.plugin["xep_0191"].block(ann.boundjid.bare)
    await gone
    ann.send_message(bob.boundjid.bare, "hello?", mtype="chat")
    seen["blocked"] = (await bounce)["error"]["condition"]

    print(json.dumps(seen))
    for client in (ann, bob, phone):
        await client.disconnect()


asyncio.run(main(*sys.argv[1:]))
