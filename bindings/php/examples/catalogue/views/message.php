<p class="note"><?= h($message) ?></p>
