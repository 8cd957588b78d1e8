# shellcheck shell=sh disable=SC2154
# The part of a job's script that is the same for every evaluation. It records all that prosrs needs
# to know, since Slurm soon forgets a job. Above it, prosrs defines $_here (the submission's folder),
# $_dir, $_slices, $_slice, $_grace, "$@" (the files that it will read) and `evaluate`. Names begin
# with an underscore so as not to overwrite a variable that the user has exported.

owner() { cat "$_here/owner" 2>/dev/null; }

# Writes "ENDING STATUS STARTED ENDED", and the size of each file so that prosrs can tell when a
# network file system shows all of it. A run that has been replaced by a requeue writes nothing.
conclude() {
    [ "$(owner)" = "$_me" ] || return
    _draft=$_here/outcome.$1
    _line="$1 $2 $_started $(date +%s.%N)"
    shift 2
    for _file; do
        _size=0
        [ ! -f "$_file" ] || _size=$(wc -c <"$_file")
        _line="$_line ${_size:-0}"
    done
    echo "$_line" >"$_draft" && mv -f "$_draft" "$_here/outcome"
}

# Sleeps in slices, so that time spent suspended uses up one at most.
enforce_timeout() {
    while [ "$_slices" -gt 0 ]; do
        sleep "$_slice" || return
        _slices=$((_slices - 1))
    done
    trap '' TERM
    conclude timeout 0 "$@"
    kill -s TERM -- -$$
    sleep "$_grace"
    kill -s KILL -- -$$
}

# Unlike ignoring them, this is not inherited by the command.
survive_signals() { trap : TERM INT HUP USR1 USR2; }

# Prints the command's exit status. Whatever the command starts holds this output open too.
run() {
    survive_signals
    (evaluate) 9>&1 </dev/null >>"$_dir/stdout" 2>>"$_dir/stderr"
    echo "$?"
}

# Gives a child that is left behind, such as a `tee`, a moment to finish writing.
linger() {
    trap '' TERM INT HUP USR1 USR2
    read -r _status
    timeout -s KILL 0.5 cat >/dev/null
    echo "${_status:-137}"
}

_started=$(date +%s.%N)
_me="$SLURM_JOB_ID $_started"

# Creating `owner` is atomic, so either this job runs the evaluation or prosrs has revoked it.
if ! (set -C && echo "$_me" >"$_here/owner") 2>/dev/null; then
    case $(owner) in "$SLURM_JOB_ID "*) ;; *) exit 1 ;; esac
    # Slurm has requeued the job. A result is kept; anything less is set aside.
    if grep -qs '^exited 0 ' "$_here/outcome"; then exit 0; fi
    echo "$_me" >"$_here/owner"
    rm -f "$_here/outcome"
    for _file; do
        _number=1
        while [ -e "$_dir/${_file##*/}.$_number" ]; do _number=$((_number + 1)); done
        [ ! -f "$_file" ] || mv "$_file" "$_dir/${_file##*/}.$_number"
    done
fi

_ending=exited
survive_signals
trap _ending=stopped TERM INT HUP
_timer=
if [ "$_slices" -gt 0 ]; then
    enforce_timeout "$@" &
    _timer=$!
fi

_status=$(survive_signals && run | linger)

# A command that handles Slurm's signal may print a partial result and exit 0 before the signal
# reaches this script, but not before Slurm has announced it in the log.
if grep -qs "JOB $SLURM_JOB_ID ON .* CANCELLED AT" "$_here/log"; then _ending=stopped; fi
trap '' TERM
[ -z "$_timer" ] || kill -s KILL "$_timer" 2>/dev/null
[ -e "$_here/outcome" ] || conclude "$_ending" "$_status" "$@"
kill -s TERM -- -$$ 2>/dev/null
[ "$_ending" = exited ] || exit 143
exit "$_status"
