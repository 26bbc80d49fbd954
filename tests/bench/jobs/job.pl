# Hashes of arrays, strings that grow, and sorting.
use strict;
use warnings;

my $total = 0;
for my $round (1 .. 4) {
    my %groups;
    for my $i (1 .. 60000) {
        my $key = 'k' . ($i * 7919 % 20011) . '-' . $round;
        push @{ $groups{$key} }, { id => $i, text => 'x' x ($i % 90) };
    }
    my $report = '';
    for my $key (sort keys %groups) {
        $report .= join(',', $key, map { "$_->{id}:$_->{text}" } @{ $groups{$key} }) . "\n";
    }
    $total += () = split /[,\n]/, $report;
    $total += length $report;
}
print "$total\n";
