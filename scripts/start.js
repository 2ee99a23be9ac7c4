// `npm start` runs this. It sets up and then serves in the same process, so that signals reach the server.

await import('./setup.js');
process.argv.splice(2, 0, 'serve');
await import('../dist/partyline.js');
