"""Two aioxmpp clients become contacts, see each other and chat. Prints what they saw as one JSON object.

Usage: aioxmpp-contacts.py PASSWORD NAME PORT NAME PORT
"""

import asyncio
import contextlib
import json
import sys

import aioxmpp
import aioxmpp.carbons.xso
import aioxmpp.mdr
import aioxmpp.ping


async def log_in(stack, name, port, password, resource):
    client = aioxmpp.Client(
        aioxmpp.JID.fromstr(f"{name}@localhost/{resource}"),
        # The server's certificate is self-signed.
        aioxmpp.make_security_layer(password, no_verify=True),
        override_peer=[("127.0.0.1", int(port), aioxmpp.connector.STARTTLSConnector())],
    )
    for service in (aioxmpp.RosterClient, aioxmpp.PresenceClient, aioxmpp.BlockingClient, aioxmpp.PingService):
        client.summon(service)
    await stack.enter_async_context(client.connected())
    return client


def expect(signal, matches=lambda *_: True):
    """Listens from now on; await the signal's arguments later."""
    future = asyncio.get_running_loop().create_future()

    def listener(*args, **_):
        if matches(*args) and not future.done():
            future.set_result(args)

    signal.connect(listener)
    return asyncio.wait_for(future, 60)


def inbox_of(client, type_):
    queue = asyncio.Queue()
    client.summon(aioxmpp.dispatcher.SimpleMessageDispatcher).register_callback(type_, None, queue.put_nowait)
    return lambda: asyncio.wait_for(queue.get(), 60)


def chat(to, text):
    message = aioxmpp.Message(aioxmpp.MessageType.CHAT, to=to)
    message.body[None] = text
    return message


async def converse(stack, password, ann_name, ann_port, bob_name, bob_port):
    ann = await log_in(stack, ann_name, ann_port, password, "desk")
    bob = await log_in(stack, bob_name, bob_port, password, "desk")
    ann_jid, bob_jid = ann.local_jid, bob.local_jid
    ann_roster, bob_roster = ann.summon(aioxmpp.RosterClient), bob.summon(aioxmpp.RosterClient)
    presence = ann.summon(aioxmpp.PresenceClient)
    seen = {}

    mutual = expect(bob.summon(aioxmpp.PresenceClient).on_available, lambda jid, _: jid == ann_jid)
    sighted = expect(presence.on_available, lambda jid, _: jid == bob_jid)
    both = expect(ann_roster.on_entry_subscription_state_changed, lambda item: item.subscription == "both")
    asked = expect(bob_roster.on_subscribe)
    for client in (ann, bob):
        client.summon(aioxmpp.PresenceServer).set_presence(aioxmpp.PresenceState(True))
    await ann_roster.set_entry(bob_jid.bare(), name="Bob", add_to_groups={"Friends"})
    ann_roster.approve(bob_jid.bare())
    ann_roster.subscribe(bob_jid.bare())
    await asked
    bob_roster.approve(ann_jid.bare())
    bob_roster.subscribe(ann_jid.bare())
    await mutual
    # Otherwise his first presence could be the one that says away, which is then no change.
    await sighted
    (item,) = await both
    seen["contact"] = [item.name, list(item.groups), item.subscription]

    away = expect(presence.on_changed, lambda jid, stanza: jid == bob_jid and stanza.show == aioxmpp.PresenceShow.AWAY)
    bob.summon(aioxmpp.PresenceServer).set_presence(aioxmpp.PresenceState(True, aioxmpp.PresenceShow.AWAY), "at lunch")
    seen["status"] = (await away)[1].status.any()

    phone = await log_in(stack, bob_name, ann_port, password, "phone")
    await phone.summon(aioxmpp.CarbonsClient).enable()
    heard, copied = inbox_of(bob, aioxmpp.MessageType.CHAT), inbox_of(phone, aioxmpp.MessageType.CHAT)
    receipt = inbox_of(ann, aioxmpp.MessageType.CHAT)
    message = chat(bob_jid, "café & <b>")
    message.xep0184_request_receipt = True
    await ann.send(message)
    arrived = await heard()
    await bob.send(aioxmpp.mdr.compose_receipt(arrived))
    seen["chat"] = arrived.body.any()
    seen["carbon"] = (await copied()).xep0280_received.forwarded.stanza.body.any()
    seen["receipt"] = (await receipt()).xep0184_received.message_id == message.id_
    await aioxmpp.ping.ping(ann, bob_jid)
    seen["ping"] = "result"

    gone = expect(presence.on_unavailable, lambda jid, _: jid == bob_jid)
    bounce = inbox_of(ann, aioxmpp.MessageType.ERROR)
    await bob.summon(aioxmpp.BlockingClient).block_jids([ann_jid.bare()])
    await gone
    await ann.send(chat(bob_jid.bare(), "hello?"))
    seen["blocked"] = (await bounce()).error.condition.value[1]
    return seen


async def main():
    async with contextlib.AsyncExitStack() as stack:
        print(json.dumps(await converse(stack, *sys.argv[1:])))


asyncio.run(main())
