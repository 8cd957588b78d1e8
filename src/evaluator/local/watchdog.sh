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

tagged="^Max file locks +(${tags#|}) "

# Prints the live processes that carry one of the tags and are in none of the groups.
detached() {
    [ -n "$tags" ] || return
    grep -lE "$tagged" /proc/[0-9]*/limits | while IFS=/ read -r _ _ id _; do
        read -r stat <"/proc/$id/stat" || continue
        set -- ${stat##*) }
        case "$1 $groups " in Z* | *" -$3 "*) ;; *) echo "$id" ;; esac
    done
}

# Whether the process handles TERM.
has_handler() {
    read -r stat <"/proc/$1/stat" || return
    set -- ${stat##*) }
    parent=$2 own_group=$3
    [ $((${32} >> 14 & 1)) = 1 ]
}

# Whether a launcher such as torchrun will pass TERM on to it. A second one would abort its clean-up.
has_launcher() {
    has_handler "$1" && worker_group=$own_group || return
    while grep -qE "$tagged" "/proc/$parent/limits"; do
        child=$parent
        if has_handler "$child" && [ "$own_group" != "$worker_group" ]; then return; fi
        [ "$parent" != "$child" ] || break
    done
    return 1
}

# Signals all that is left, and fails if nothing is.
signal() {
    alive='' others=''
    for id in $(detached); do
        if [ "$1" = TERM ] && has_launcher "$id"; then alive=$id has_held=yes; else others="$others $id"; fi
    done
    left=
    for group in $groups; do kill -s "$1" -- "$group" && left="$left $group"; done
    groups=$left
    for id in $others; do kill -s "$1" "$id" && alive=$id; done
    [ -n "$alive$groups" ]
}

has_held=
signal TERM || exit 0
for pause in 0.01 0.02 0.07 0.2 0.2 0.5 0.5 0.5; do
    sleep "$pause"
    signal 0 || exit 0
done
# A launcher may not have passed it on after all.
if [ -n "$has_held" ]; then
    for id in $(detached); do kill -s TERM "$id"; done
    sleep 0.5
fi
# A process may start another just before it is killed.
for _ in 1 2 3 4 5; do signal KILL || exit 0; done
