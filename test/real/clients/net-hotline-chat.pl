# Accepts an invitation with Net::Hotline, and repeats in the private chat what it hears there.
use strict;
use Net::Hotline::Client;

my $hotline = Net::Hotline::Client->new;

$hotline->default_handlers(0);
$hotline->pchat_invite_handler(sub { $hotline->pchat_accept($_[1]) });
$hotline->pchat_accept_handler(sub { $hotline->pchat_subject($_[2]->reference, 'set from Perl') });
$hotline->pchat_chat_handler(sub { $hotline->pchat($_[1], "heard $1") if ${ $_[2] } =~ /ann:  (.*)/ });
$hotline->connect($ARGV[0]) or die $hotline->last_error;
$hotline->login(Login => 'guest', Password => '', Nickname => 'parrot') or die $hotline->last_error;
$hotline->run;
