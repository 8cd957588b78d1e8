# shellcheck shell=sh disable=SC2154,SC2317
# The part of a job's script that is the same for every evaluation. It records all that prosrs needs
# to know, since Slurm soon forgets a job. Above it, prosrs defines $_here (the submission's folder),
# $_dir, $_grace, $_cap, "$@" (the files that it will read), `evaluate`, and `for_evaluate`, which sets
# what `supervise` needs. If $_mark is not empty, so are $_point, `prepare` and `for_prepare`. Names begin
# with an underscore so as not to overwrite a variable that the user has exported.

# Slurm can send any of these to this script alone, as for `--signal=B:USR1@60`. After the first
# kind, what the command prints is no result. After the second, its exit status says whether it is.
_stops='TERM INT HUP'
_warnings='USR1 USR2 URG XCPU ALRM QUIT'

# Whether the job was to get the environment in which it was submitted.
inherits_all() { echo ",$_exported," | grep -qi ,all,; }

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
    on_signals '' "$_warnings"
    while [ "$_slices" -gt 0 ]; do
        sleep "$_slice" || return
        _slices=$((_slices - 1))
    done
    expire "$@"
}

# The wrapper that measures the command says when it has used up its CPU time.
enforce_cpu_cap() {
    on_signals '' "$_warnings"
    until [ -e "$_process.spent" ]; do sleep "$_cap_poll" || return; done
    _expiry='cut'
    expire "$@"
}

expire() {
    trap '' TERM
    conclude "$_expiry" "$_cap" "$@"
    kill -s TERM -- -$$
    sleep "$_grace"
    kill -s KILL -- -$$
}

# The action gets the signal's name as its argument. An empty action ignores the signal.
on_signals() {
    for _name in $2; do
        # shellcheck disable=SC2064
        trap "${1:+$1 $_name}" "$_name"
    done
}

# Unlike ignoring them, this is not inherited by the command.
survive_signals() { on_signals : "$_stops $_warnings"; }

# Dies of a signal that is sent to the whole job, which the command therefore has too.
post_witness() {
    launch sleep 999999999 &
    _witness=$!
}

# A second signal would cut short many a program's clean-up, so only one for this script alone is passed on.
pass_on() {
    _is_interrupted=yes
    sleep 0.3
    if kill -s 0 "$_witness" 2>/dev/null; then kill -s "$1" "$(cat "$_process")" 2>/dev/null; else post_witness; fi
}

# Takes variables and a command. In the background dash ignores INT and QUIT for good, so the command
# can have them back only from an `env` that knows how.
launch() {
    if env --default-signal=INT true 2>/dev/null; then exec env --default-signal=INT,QUIT -- "$@"; fi
    exec env -- "$@"
}

# Prints the command's exit status. Whatever the command starts holds this output open too.
run() {
    survive_signals
    (/bin/sh -c 'echo $PPID' >"$_process"; "$_task") 9>&1 </dev/null >>"$_out/stdout" 2>>"$_out/stderr"
    echo "$?"
}

# Gives a child that is left behind, such as a `tee`, a moment to finish writing. Exits as the command did.
linger() {
    on_signals '' "$_stops $_warnings"
    read -r _status
    timeout -s KILL 0.5 cat >/dev/null
    exit "${_status:-137}"
}

# Runs $_task within its limits, and sets $_status and $_ending.
supervise() {
    _timer='' _cpu_timer=''
    if [ "$_slices" -gt 0 ]; then
        enforce_timeout "$@" &
        _timer=$!
    fi
    if [ -n "$_cap_poll" ]; then
        enforce_cpu_cap "$@" &
        _cpu_timer=$!
    fi

    # In the background, since a shell runs no trap while it waits for a command in the foreground.
    { survive_signals && run | linger; } &
    _runner=$!
    while :; do
        _is_interrupted=
        wait "$_runner"
        _status=$?
        if [ "$_status" -le 128 ] || [ -z "$_is_interrupted" ]; then break; fi
    done

    # A command that handles Slurm's signal may print a partial result and exit 0 before the signal
    # reaches this script, but not before Slurm has announced it in the log.
    if grep -qs "JOB $SLURM_JOB_ID ON .* CANCELLED AT" "$_here/log"; then _ending=stopped; fi
    for _id in $_timer $_cpu_timer; do kill -s KILL "$_id" 2>/dev/null; done
}

finish() {
    on_signals '' "$_stops $_warnings"
    kill -s KILL "$_witness" 2>/dev/null
    # From here on 0 means success, to Slurm too, whichever statuses `ok_exit_codes` lists.
    case " $_ok " in
    *" $_status "*) _status=0 ;;
    *) if [ "$_ending $_status" = 'exited 0' ]; then _ending=unlisted _status=1; fi ;;
    esac
    [ -e "$_here/outcome" ] || conclude "$_ending" "$_status" "$@"
    kill -s TERM -- -$$ 2>/dev/null
    [ "$_ending" != stopped ] || exit 143
    exit "$_status"
}

_started=$(date +%s.%N)
_me="$SLURM_JOB_ID $_started"
_process=$_here/process.$_started

# After `--export=NONE`, an `srun` in the command would otherwise drop the evaluation's own variables.
_exported=${SLURM_EXPORT_ENV:-ALL}
export SLURM_EXPORT_ENV=ALL

# Creating `owner` is atomic, so either this job runs the evaluation or prosrs has revoked it.
if ! (set -C && echo "$_me" >"$_here/owner") 2>/dev/null; then
    case $(owner) in "$SLURM_JOB_ID "*) ;; *) exit 1 ;; esac
    # Slurm has requeued the job. A result is kept; anything less is set aside.
    if grep -qs '^exited 0 ' "$_here/outcome"; then exit 0; fi
    echo "$_me" >"$_here/owner"
    rm -f "$_here/outcome" "$_here/preparing"
    for _file; do
        _number=1
        while [ -e "$_dir/${_file##*/}.$_number" ]; do _number=$((_number + 1)); done
        [ ! -f "$_file" ] || mv "$_file" "$_dir/${_file##*/}.$_number"
    done
fi

_ending=exited
post_witness
on_signals pass_on "$_warnings"
on_signals '_ending=stopped; pass_on' "$_stops"

# While the file `preparing` is there, any end of the job is a failure of `prepare`.
if [ -n "$_mark" ] && [ ! -e "$_mark" ]; then
    touch "$_here/preparing"
    rm -rf "$_point"
    mkdir -p "$_point"
    for_prepare
    supervise "$@"
    if [ "$_ending $_status" != 'exited 0' ] || [ -e "$_here/outcome" ] || [ "$(owner)" != "$_me" ]; then finish "$@"; fi
    mkdir -p "$_point" && touch "$_mark"
    rm -f "$_here/preparing"
    # The evaluation's time begins only now.
    _started=$(date +%s.%N)
    _me="$SLURM_JOB_ID $_started"
    echo "$_me" >"$_here/owner"
fi

for_evaluate
supervise "$@"
finish "$@"
