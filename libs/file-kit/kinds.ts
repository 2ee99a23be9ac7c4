// The file name extensions of each kind of file, for the sharing networks that search by kind.

const EXTENSIONS = {
  audio: 'aac aif aiff ape au flac m4a mid mod mp2 mp3 ogg opus ra wav wma',
  archive: '7z ace arj bz2 cpt gz hqx lha lzh rar sea sit sitx tar tgz xz zip',
  document: 'doc docx epub htm html md nfo odt pdf ppt pptx ps rtf txt xls xlsx',
  program: 'bat com exe jar msi',
  picture: 'bmp gif ico jpeg jpg pct pcx pict png psd svg tga tif tiff webp',
  video: '3gp asf avi divx flv m4v mkv mov mp4 mpeg mpg ogm ogv rm vob webm wmv',
};

/** Returns the extensions of a kind. `more` are those that one network adds, with spaces between them. */
export function extensionsOf(kind: keyof typeof EXTENSIONS, more = ''): string[] {
  return `${EXTENSIONS[kind]} ${more}`.trim().split(' ');
}
