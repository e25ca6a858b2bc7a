// One file or name, or a list of them, as words that a shell leaves as they are.
def quoted(words) {
    def list = words instanceof List ? words : [words]
    return list.collect { word -> "'" + word.toString().replace("'", "'\\''") + "'" }.join(' ')
}
