# A node for `exec:sh steady.sh`. It plays its first site, and says so in every round.
while read -r line; do
    case $line in
        '{"event":"start"'*) site=${line#*'"sites":['}; site=${site%%[],]*} ;;
        '{"event":"round"'*) printf '{"call":"play","sites":[%s]}\n{"call":"broadcast","body":%s}\n' "$site" "$site" ;;
    esac
    echo '{"call":"done","state":0}'
done
