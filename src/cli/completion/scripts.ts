// Each script asks `bakebox complete` about the words so far, so it never goes out of date, and
// evaluates nothing that it gets.

const bash = `_bakebox() {
  local line=\${COMP_LINE:0:COMP_POINT} words word
  read -ra words <<<"$line"
  [[ $line == *[[:space:]] ]] && words+=('')
  # Bash replaces only what follows the last colon or equals sign.
  local current=\${words[\${#words[@]}-1]}
  local kept=\${current%"$2"}
  [[ $2 == [:=] ]] && kept=$current
  COMPREPLY=()
  while IFS=$'\\t' read -r word _; do
    COMPREPLY+=("\${word#"$kept"}")
  done < <(bakebox complete -- "\${words[@]:1}" 2>/dev/null)
}
complete -o default -F _bakebox bakebox
`;

const zsh = `#compdef bakebox
_bakebox() {
  local word description
  local -a found
  bakebox complete -- "\${(@)words[2,CURRENT-1]}" "$PREFIX" 2>/dev/null | while IFS=$'\\t' read -r word description; do
    found+=("\${word//:/\\\\:}\${description:+:$description}")
  done
  if (( $#found )); then _describe bakebox found; else _files; fi
}
if [[ $funcstack[1] == _bakebox ]]; then _bakebox "$@"; else compdef _bakebox bakebox; fi
`;

const fish = `function __bakebox_complete
    set -l words (commandline -opc)
    set -l current (commandline -ct)
    set -l found (bakebox complete -- $words[2..] "$current" 2>/dev/null)
    if set -q found[1]
        printf '%s\\n' $found
    else
        __fish_complete_path "$current"
    end
end
complete -c bakebox -f -a '(__bakebox_complete)'
`;

export const SCRIPTS = { bash, zsh, fish } as const;
