import { setting } from '@partyline/runtime';

const isBaseUrl = (url: string): boolean => /^https?:\/\/[^?#\s]+$/.test(url) && URL.canParse(url);

export const settings = {
  port: setting.port(8081, "Port of the library's downloads and uploads, for HTTP and HTTPS alike"),
  url: setting.optional(
    setting.checked(setting.text('', 'How links begin, as behind a proxy'), 'an http:// or https:// URL', isBaseUrl),
    'this port, as `https` if `tlsCertificate` is set',
  ),
};
