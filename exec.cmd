@rem `npm start` begins with exec, so that no shell keeps a signal from the server. This stands in for it on Windows.
@%*
