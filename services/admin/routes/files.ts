import { Library, receiveOverHttp, sendOverHttp } from '@partyline/file-kit';
import { AS_SERVER, checkFileName, type FileEntry, type FilePath, files } from '@partyline/model';
import type { Runtime } from '@partyline/runtime';
import { z } from 'zod';
import { type Api, isoTime, listOf, mapPage, noContent, pageQuery, time } from './common.ts';

const tags = ['files'];
const actor = AS_SERVER;
const BYTES = ['application/octet-stream'];
const YEAR_SECONDS = 365 * 86_400;

const pathText = z.string().describe('Names with / between them');
const byPath = z.object({ '*': pathText });
const folderKind = z.enum(['plain', 'uploads', 'dropbox']);
const entry = z.object({
  name: z.string(),
  path: z.string(),
  kind: z.enum(['file', 'folder']),
  folderKind: folderKind.nullable(),
  aliasOf: z.string().nullable(),
  items: z.number().describe('How many entries a folder holds'),
  size: z.number(),
  resourceSize: z.number(),
  sha256: z.string().nullable(),
  tth: z.string().nullable(),
  ed2k: z.string().nullable(),
  comment: z.string(),
  uploader: z.string().nullable(),
  createdAt: time,
  modifiedAt: time,
});

export type EntryView = z.infer<typeof entry>;

const pathOf = (text: string): FilePath => text.split('/').filter((name) => name !== '');

function view({ id, native, path, aliasOf, createdAt, modifiedAt, ...rest }: FileEntry): EntryView {
  const times = { createdAt: isoTime(createdAt), modifiedAt: isoTime(modifiedAt) };
  return { ...rest, ...times, path: path.join('/'), aliasOf: aliasOf?.join('/') ?? null };
}

async function makeFoldersAbove(library: Library, path: FilePath): Promise<void> {
  path.forEach(checkFileName);
  for (let depth = 1; depth < path.length; depth++) {
    await library.makeFolder(actor, path.slice(0, depth), { uploading: true });
  }
}

function contentRoutes(api: Api, library: Library): void {
  // The body of an upload is the file's bytes, whatever content type it claims.
  api.removeAllContentTypeParsers();
  api.addContentTypeParser('*', (_request, _body, done) => done(null));

  api.route({
    method: 'PUT',
    url: '/files/*',
    schema: {
      tags,
      operationId: 'files.upload',
      consumes: BYTES,
      summary: 'Store the body as a file, in place of one of that name. Missing folders are made',
      params: byPath,
      response: { 201: entry },
    },
    async handler({ params, raw }, reply) {
      const path = pathOf(params['*']);
      await makeFoldersAbove(library, path);
      await receiveOverHttp(library, { actor, target: { path, replace: true } }, raw);
      return reply.code(201).send(view(await library.get(actor, { path })));
    },
  });

  api.route({
    method: 'GET',
    url: '/files/*',
    schema: {
      tags,
      operationId: 'files.download',
      produces: BYTES,
      summary: "A file's bytes, or a range of them",
      params: byPath,
    },
    async handler({ params, raw }, reply) {
      const { entry, data } = await library.open(actor, { path: pathOf(params['*']) });
      await sendOverHttp(library, { name: entry.name, data }, raw, reply.raw);
      reply.hijack();
    },
  });
}

function treeRoutes(api: Api, library: Library): void {
  api.route({
    method: 'GET',
    url: '/files',
    schema: {
      tags,
      operationId: 'files.list',
      summary: 'List a folder, or search everything below it',
      querystring: pageQuery.extend({
        cursor: z.string().max(4096).optional().describe('The `next` of the page before'),
        folder: pathText.default(''),
        search: z.string().optional().describe('Words that must all occur in the path'),
      }),
      response: { 200: listOf(entry) },
    },
    async handler({ query: { folder, search, ...page } }) {
      const request = { ...page, actor, path: pathOf(folder), words: search?.split(/\s+/) };
      return mapPage(await library.runtime.bus.request(search === undefined ? files.list : files.walk, request), view);
    },
  });

  api.route({
    method: 'GET',
    url: '/file-details/*',
    schema: {
      tags,
      operationId: 'files.get',
      summary: 'Describe a file, a folder or an alias',
      params: byPath,
      response: { 200: entry },
    },
    handler: async ({ params }) => view(await library.get(actor, { path: pathOf(params['*']) })),
  });

  api.route({
    method: 'PATCH',
    url: '/files/*',
    schema: {
      tags,
      operationId: 'files.update',
      summary: "Rename, move or comment, or change a folder's kind",
      params: byPath,
      body: z.strictObject({ name: z.string(), folder: pathText, comment: z.string(), folderKind }).partial(),
      response: { 200: entry },
    },
    async handler({ params, body: { folder, ...rest } }) {
      const change = { ...rest, folder: folder === undefined ? undefined : pathOf(folder) };
      return view(await library.update(actor, pathOf(params['*']), change));
    },
  });

  api.route({
    method: 'DELETE',
    url: '/files/*',
    schema: {
      tags,
      operationId: 'files.delete',
      summary: 'Delete a file, or a folder with all in it',
      params: byPath,
      response: { 204: noContent },
    },
    async handler({ params }, reply) {
      await library.remove(actor, pathOf(params['*']));
      return reply.code(204).send();
    },
  });

  api.route({
    method: 'POST',
    url: '/folders',
    schema: {
      tags,
      operationId: 'files.mkdir',
      summary: 'Make a folder',
      body: z.strictObject({ path: pathText, folderKind: folderKind.optional(), comment: z.string().optional() }),
      response: { 201: entry },
    },
    async handler({ body: { path, ...options } }, reply) {
      await makeFoldersAbove(library, pathOf(path));
      return reply.code(201).send(view(await library.makeFolder(actor, pathOf(path), options)));
    },
  });

  api.route({
    method: 'POST',
    url: '/aliases',
    schema: {
      tags,
      operationId: 'files.alias',
      summary: 'Make a file or a folder appear in a second place',
      body: z.strictObject({ path: pathText, target: pathText }),
      response: { 201: entry },
    },
    async handler({ body: { path, target } }, reply) {
      return reply.code(201).send(view(await library.makeAlias(actor, pathOf(path), pathOf(target))));
    },
  });
}

function linkRoutes(api: Api, library: Library): void {
  api.route({
    method: 'POST',
    url: '/file-links',
    schema: {
      tags,
      operationId: 'files.link',
      summary: 'Make a link with which anyone can download a file, or upload a new one',
      body: z.strictObject({
        path: pathText,
        for: z.enum(['download', 'upload']).default('download'),
        seconds: z
          .number()
          .int()
          .min(1)
          .max(100 * YEAR_SECONDS)
          .optional()
          .describe('How long it works. A day by default'),
      }),
      response: { 201: z.object({ url: z.string(), expiresAt: time }) },
    },
    async handler({ body: { seconds, ...body } }, reply) {
      const path = pathOf(body.path);
      const { url, expiresAt } = await (body.for === 'upload'
        ? library.links.toUpload({ actor, target: { path } }, { seconds })
        : library.links.toFile(actor, { path }, { seconds }));
      return reply.code(201).send({ url, expiresAt: isoTime(expiresAt) });
    },
  });
}

export function fileRoutes(api: Api, runtime: Runtime): void {
  const library = new Library(runtime);
  api.register(async (scope) => contentRoutes(scope, library));
  treeRoutes(api, library);
  linkRoutes(api, library);
}
