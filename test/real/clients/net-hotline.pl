# Drives Net::Hotline: one JSON command a line in, one JSON event a line out.
use strict;
use Encode qw(decode encode);
use IO::Select;
use JSON::PP;
use Net::Hotline::Client;

my ($server, $nick) = @ARGV;
my $json = JSON::PP->new->utf8->canonical;
my $hotline = Net::Hotline::Client->new;
my $input = IO::Select->new(\*STDIN);
my $unread = '';
$| = 1;

sub from_wire { decode('MacRoman', $_[0]) }
sub to_wire { encode('MacRoman', $_[0]) }
sub report { print $json->encode({@_}), "\n" }
sub users { values %{ $hotline->userlist // {} } }
sub report_people { report(people => [map { from_wire($_->nick) } users()]) }

sub obey {
    my ($command) = @_;
    my $text = to_wire($command->{text});
    if (defined $command->{to}) {
        my ($user) = grep { from_wire($_->nick) eq $command->{to} } users();
        $hotline->msg($user // die("$command->{to} is not in the user list\n"), $text);
    } elsif ($text =~ s{^/me }{}) {
        $hotline->chat_action($text);
    } else {
        $hotline->chat($text);
    }
}

sub read_commands {
    return unless $input->can_read(0);
    sysread(STDIN, $unread, 65536, length $unread) or exit;
    obey($json->decode($1)) while $unread =~ s/^(.*)\n//;
}

sub report_chat {
    my ($lines, $pattern, $prefix) = @_;
    for (split /\n/, from_wire($$lines)) {
        report(heard => { kind => 'room', from => $1, text => $prefix . $2 }) if /$pattern/;
    }
}

$hotline->default_handlers(0);
$hotline->blocking(0);
$hotline->event_timing(0.02);
$hotline->event_loop_handler(\&read_commands);
$hotline->$_(\&report_people) for qw(user_list_handler join_handler leave_handler nick_handler);
$hotline->chat_handler(sub { report_chat($_[1], qr/^ *(.+?):  (.*)/, '') });
$hotline->chat_action_handler(sub { report_chat($_[1], qr/^ \*\*\* (\S+) (.*)/, '/me ') });
$hotline->msg_handler(sub {
    my (undef, $user, $text) = @_;
    report(heard => { kind => 'direct', from => from_wire($user->nick), text => from_wire($$text) });
});
$hotline->task_error_handler(sub { die $_[1]->error_text, "\n" });

$hotline->connect($server) or die $hotline->last_error;
$hotline->login(Login => 'guest', Password => '', Nickname => to_wire(decode('UTF-8', $nick)), NoNews => 1)
    or die $hotline->last_error;
$hotline->run;
