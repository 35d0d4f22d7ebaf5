// A page that watch.py serves holds no data. It asks for the lines that it lacks, again and again.

const ASK_EVERY = 500; // ms

/** Yields all lines so far, parsed, whenever there is news. It ends when the server does. */
async function* liveLines() {
  let [page, length, settled] = [0, 0, []];
  for (; ; await new Promise((resolve) => setTimeout(resolve, ASK_EVERY))) {
    let news;
    try {
      news = await (await fetch(`/news?page=${page}&from=${length}`)).json();
    } catch {
      return;
    }
    if (news.page !== page) [page, length, settled] = [news.page, 0, []];
    length += news.settled.length;
    settled = settled.concat(parsed(news.settled));
    if (news.passing) yield settled.concat(parsed(news.passing));
  }
}
