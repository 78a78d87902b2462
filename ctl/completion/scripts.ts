// Each script passes the words up to the cursor to `bluechi __complete`, which answers with one
// `candidate<tab>description` a line, or with exit code 2 where a file's name is wanted.

const BASH = `_bluechi() {
  local line=\${COMP_LINE:0:COMP_POINT} words answer candidate
  read -ra words <<<"$line"
  [[ $line == *[[:space:]] ]] && words+=("")
  answer=$(command bluechi __complete "\${words[@]}" 2>/dev/null) || compopt -o default
  # Bash replaces only what follows the last of COMP_WORDBREAKS, such as = or :.
  local kept=\${words[-1]%"$2"}
  kept=\${kept//[\\'\\"]/}
  COMPREPLY=()
  while IFS=$'\\t' read -r candidate _; do
    [[ $candidate ]] && COMPREPLY+=("\${candidate//\\\\/\\\\\\\\}")
  done <<<"$answer"
  [[ \${COMPREPLY[0]} == *:/ ]] && compopt -o nospace
  COMPREPLY=("\${COMPREPLY[@]#"$kept"}")
}
complete -F _bluechi bluechi bluechictl
`;

const ZSH = `#compdef bluechi bluechictl
_bluechi() {
  local answer line
  local -a described
  answer=$(command bluechi __complete "\${(@)words[1,CURRENT-1]}" "$PREFIX" 2>/dev/null) ||
    { _files; return }
  for line in \${(f)answer}; do
    line=\${\${line//\\\\/\\\\\\\\}//:/\\\\:}
    described+=("\${line/$'\\t'/:}")
  done
  if [[ $answer == *:/$'\t'* ]]; then _describe bluechi described -S ''; else _describe bluechi described; fi
}
if [[ $funcstack[1] == _bluechi ]]; then _bluechi; else compdef _bluechi bluechi bluechictl; fi
`;

const FISH = `function __bluechi_complete
    set -l current (commandline -ct)
    command bluechi __complete (commandline -opc) "$current" 2>/dev/null
    or __fish_complete_path "$current"
end
complete -c bluechi -f -a '(__bluechi_complete)'
complete -c bluechictl -f -a '(__bluechi_complete)'
`;

export const COMPLETION_SCRIPTS: Record<string, string> = { bash: BASH, zsh: ZSH, fish: FISH };
