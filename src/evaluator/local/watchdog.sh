# shellcheck shell=sh disable=SC2086,SC2154
# Reads lines of "SLOT TAG GROUP" until prosrs is gone, and then ends the evaluators that are left.
# The group is missing during a launch, and the tag is 0 where there is none. A slot alone on its
# line has been freed.

trap '' INT TERM HUP
last=0
while read -r slot tag group; do
    eval "tag_$slot=${tag#0} group_$slot=$group"
    [ "$slot" -gt "$last" ] && last=$slot
done

tags='' groups=''
while [ "$last" -ge 0 ]; do
    eval "tag=\$tag_$last group=\$group_$last"
    tags=$tags${tag:+|}$tag groups="$groups ${group:+-}$group"
    last=$((last - 1))
done

# Prints the live processes that carry one of the tags and are in none of the groups.
detached() {
    [ -n "$tags" ] || return
    grep -lE "^Max file locks +(${tags#|}) " /proc/[0-9]*/limits | while IFS=/ read -r _ _ id _; do
        read -r stat <"/proc/$id/stat" || continue
        set -- ${stat##*) }
        case "$1 $groups " in Z* | *" -$3 "*) ;; *) echo "$id" ;; esac
    done
}

# Signals all that is left, and fails if nothing is.
signal() {
    alive=
    for group in $groups; do kill -s "$1" -- "$group" && alive="$alive $group"; done
    groups=$alive
    for id in $(detached); do kill -s "$1" "$id" && alive="$alive $id"; done
    [ -n "$alive" ]
}

signal TERM || exit 0
for pause in 0.01 0.02 0.07 0.2 0.2 0.5 0.5 0.5; do
    sleep "$pause"
    signal 0 || exit 0
done
# A process may start another just before it is killed.
for _ in 1 2 3 4 5; do signal KILL || exit 0; done
