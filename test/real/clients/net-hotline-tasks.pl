# Takes Net::Hotline through news, files, moderation and the tracker, and prints what it saw as JSON.
use strict;
use JSON::PP;
use Net::Hotline::Client;

my ($server, $tracker, $login, $password) = @ARGV;
my $hotline = Net::Hotline::Client->new;
my %saw;

sub must { $_[0] or die "line ", (caller)[2], ": ", $hotline->last_error, "\n"; wantarray ? @_ : $_[0] }

# As blocking tasks, comment, rename and post_news call themselves without end.
sub unblocked(&) { $hotline->blocking_tasks(0); $_[0]->(); $hotline->blocking_tasks(1) }

$hotline->blocking_tasks(1);
$hotline->default_handlers(0);
must $hotline->connect($server);
must $hotline->login(Login => $login, Password => $password, Nickname => 'perl');

must $hotline->send_file(must $hotline->put_file('up.bin', 'Uploads'));
# It does not wait for the server to finish.
select undef, undef, undef, 0.05 until $hotline->get_fileinfo('Uploads:up.bin');
unblocked { $hotline->comment('Uploads:up.bin', 'from Perl') };
$saw{comment} = $hotline->get_fileinfo('Uploads:up.bin')->comment;
$saw{files} = { map { $_->name => 0 + $_->size } @{ must scalar $hotline->get_filelist('Uploads') } };
must $hotline->recv_file(must $hotline->get_file('down.bin'));
must $hotline->recv_file(must $hotline->get_file_resume('half.bin'));

must $hotline->new_folder('Kept');
unblocked { $hotline->comment('Uploads:up.bin', '') };
must $hotline->move('Uploads:up.bin', 'Kept');
unblocked { $hotline->rename('Kept:up.bin', 'kept.bin') };
must $hotline->delete_file('half.bin');

my $pest = must $hotline->user_by_nick('pest');
$saw{info} = must scalar $hotline->get_userinfo($pest->socket);
must $hotline->kick($pest);

$hotline->tracker($tracker);
$saw{servers} = [map { $_->name } must $hotline->tracker_list];

$saw{news} = must scalar $hotline->get_news;
$hotline->news_posted_handler(sub {
    $saw{posted} = ${ $_[1] };
    print encode_json(\%saw);
    exit;
});
unblocked { $hotline->post_news('hello from Perl') };
$hotline->run;
