"""Two aioxmpp clients use a room, its archive and stored data. Prints what they saw as one JSON object.

Usage: aioxmpp-rooms.py PASSWORD NAME PORT NAME PORT
"""

import asyncio
import json
import sys

import aioxmpp
import aioxmpp.bookmarks
import aioxmpp.connector
import aioxmpp.misc
import aioxmpp.muc
import aioxmpp.rsm.xso
from aioxmpp import xso

ROOM = aioxmpp.JID.fromstr("aioxmpp@conference.localhost")
MAM = "urn:xmpp:mam:2"


# aioxmpp has no archive service, so these declare XEP-0313 to its parser.
@aioxmpp.IQ.as_payload_class
class Query(xso.XSO):
    TAG = (MAM, "query")


@aioxmpp.IQ.as_payload_class
class Fin(xso.XSO):
    TAG = (MAM, "fin")
    complete = xso.Attr("complete", type_=xso.Bool(), default=False)
    page = xso.Child([aioxmpp.rsm.xso.ResultSetMetadata])


class Result(xso.XSO):
    TAG = (MAM, "result")
    id_ = xso.Attr("id")
    forwarded = xso.Child([aioxmpp.misc.Forwarded])


aioxmpp.Message.xep0313_result = xso.Child([Result])


def new_client(name, port, password):
    client = aioxmpp.PresenceManagedClient(
        aioxmpp.JID.fromstr(f"{name}@localhost"),
        # The server's certificate is self-signed.
        aioxmpp.make_security_layer(password, no_verify=True),
        override_peer=[("127.0.0.1", int(port), aioxmpp.connector.STARTTLSConnector())],
    )
    client.summon(aioxmpp.MUCClient)
    return client


def coming(signal, fits=lambda *args: True):
    future = asyncio.get_running_loop().create_future()

    def listen(*args, **details):
        if fits(*args) and not future.done():
            future.set_result((args, details))

    signal.connect(listen)
    return asyncio.wait_for(future, 60)


async def enter(client, nick):
    room, entered = client.summon(aioxmpp.MUCClient).join(ROOM, nick)
    await asyncio.wait_for(entered, 60)
    return room


async def archived(client, archive):
    texts = []

    def collect(message):
        if message.xep0313_result is None:
            return message
        texts.append(message.xep0313_result.forwarded.stanza.body.any())

    token = client.stream.app_inbound_message_filter.register(collect, 0)
    fin = await client.send(aioxmpp.IQ(aioxmpp.IQType.SET, to=archive, payload=Query()))
    client.stream.app_inbound_message_filter.unregister(token)
    return texts if fin.complete else None


def text_message(text, **attributes):
    message = aioxmpp.Message(**attributes)
    message.body[None] = text
    return message


async def use_room(ann, bob, seen):
    anns = await enter(ann, "Ann")
    service = ann.summon(aioxmpp.MUCClient)
    form = aioxmpp.muc.ConfigurationForm.from_xso(await service.get_room_config(ROOM))
    form.moderatedroom.value = True
    await service.set_room_config(ROOM, form.render_reply())

    request = coming(anns.on_muc_role_request)
    bobs = await enter(bob, "Bob")
    seen["roles"] = [bobs.me.role]
    voiced = coming(bobs.on_muc_role_changed)
    await bobs.muc_request_voice()
    (approval, answer), _ = await request
    approval.request_allow.value = True
    answer.set_result(approval.render_reply())
    await voiced
    seen["roles"].append(bobs.me.role)

    renamed = coming(anns.on_nick_changed)
    await bobs.set_nick("Robert")
    (member, *seen["nicks"]), _ = await renamed
    heard = coming(anns.on_message)
    bobs.send_message(text_message("hello", type_=aioxmpp.MessageType.GROUPCHAT))
    await heard
    seen["roomArchive"] = await archived(ann, ROOM)

    kicked = coming(bobs.on_exit)
    await anns.kick(member, "Hush")
    _, why = await kicked
    seen["kick"] = [why["muc_leave_mode"].name, why["muc_reason"]]


async def main(password, *users):
    ann, bob = new_client(*users[:2], password), new_client(*users[2:], password)
    seen = {}
    async with ann.connected(), bob.connected():
        await use_room(ann, bob, seen)
        await ann.send(text_message("psst", type_=aioxmpp.MessageType.CHAT, to=bob.local_jid.bare()))
        seen["archive"] = await archived(ann, None)
        bookmarks = ann.summon(aioxmpp.BookmarkClient)
        await bookmarks.add_bookmark(aioxmpp.bookmarks.Conference("Ours", ROOM))
        seen["bookmarks"] = [str(bookmark.jid) for bookmark in await bookmarks.get_bookmarks()]
    print(json.dumps(seen))


asyncio.run(main(*sys.argv[1:]))
