<!DOCTYPE html>
<html lang="en">
<head>
  <meta charset="utf-8">
  <meta name="viewport" content="width=device-width, initial-scale=1">
  <title><?= h($title) ?> · Library catalogue</title>
  <link rel="stylesheet" href="style.css">
  <link rel="icon" href="icon.svg">
  <script src="suggest.js" defer></script>
</head>
<body>
  <header>
    <a href="./">Library catalogue</a>
    <form role="search">
      <input name="q" type="search" value="<?= h(parameter('q')) ?>" placeholder="Title, author or subject"
             aria-label="Search the catalogue" autocomplete="off">
      <button>Search</button>
      <ul id="suggestions" aria-label="From the dictionary"></ul>
    </form>
  </header>
  <main>
    <h1><?= h($title) ?></h1>
    <?php require __DIR__ . "/$view.php" ?>
  </main>
</body>
</html>
